//! rig's real OpenAI client, against a scripted server on loopback.

use rig_agent::AgentBuilder;
use rig_core::providers::openai::OpenAIConfig;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;
use toolroute::Options;
use toolroute::rig::{Conversation, Stop, WithRouter};

use crate::support::*;

/// Serves one turn of the script for each request, and logs the request. A turn that starts with
/// `cut ` ends at the token limit.
async fn serve(script: &'static [&'static str]) -> (AgentBuilder, Log) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/v1", listener.local_addr().unwrap());
    let requests = Log::default();
    let log = requests.clone();
    tokio::spawn(async move {
        for (number, turn) in script.iter().enumerate() {
            let mut socket = BufReader::new(listener.accept().await.unwrap().0);
            let (mut line, mut length) = (String::new(), 0);
            while socket.read_line(&mut line).await.unwrap() > 2 {
                if let Some(value) = line.to_lowercase().strip_prefix("content-length:") {
                    length = value.trim().parse().unwrap();
                }
                line.clear();
            }
            let mut body = vec![0; length];
            socket.read_exact(&mut body).await.unwrap();
            let request: Value = serde_json::from_slice(&body).unwrap();
            log.push(request.to_string());
            let (kind, body) = reply(number, turn, request["stream"] == true);
            let head = format!("content-type: {kind}\r\ncontent-length: {}", body.len());
            let response = format!("HTTP/1.1 200 OK\r\nconnection: close\r\n{head}\r\n\r\n{body}");
            socket.write_all(response.as_bytes()).await.unwrap();
        }
    });
    (
        AgentBuilder::new(OpenAIConfig::new("key").with_base_url(url).client().chat("scripted")),
        requests,
    )
}

fn reply(number: usize, turn: &str, streamed: bool) -> (&'static str, String) {
    let (turn, finish) = match turn.strip_prefix("cut ") {
        Some(turn) => (turn, "length"),
        None => (turn, if turn.starts_with("say ") { "stop" } else { "tool_calls" }),
    };
    let envelope =
        |choice: Value| json!({"id": "r", "created": 0, "model": "scripted", "choices": [choice]});
    let call = |index: usize, name: &str, arguments: &str| {
        let function = json!({"name": name, "arguments": arguments});
        json!({"index": index, "id": format!("call_{number}_{index}"), "type": "function", "function": function})
    };
    let mut message = json!({"role": "assistant", "content": turn.strip_prefix("say ")});
    let calls = calls(turn).into_iter().enumerate();
    if !streamed {
        message["tool_calls"] =
            calls.map(|(index, (name, text))| call(index, name, &text)).collect();
        let choice = json!({"index": 0, "message": message, "finish_reason": finish});
        return ("application/json", envelope(choice).to_string());
    }
    let pieces = calls.flat_map(|(index, (name, text))| {
        let (start, end) = text.split_at(text.len() / 2);
        [call(index, name, start), json!({"index": index, "function": {"arguments": end}})]
    });
    let deltas = [message].into_iter().chain(pieces.map(|piece| json!({"tool_calls": [piece]})));
    let choices = deltas.map(|delta| json!({"index": 0, "delta": delta}));
    let choices = choices.chain([json!({"index": 0, "delta": {}, "finish_reason": finish})]);
    let events: String = choices.map(|choice| format!("data: {}\n\n", envelope(choice))).collect();
    ("text/event-stream", events + "data: [DONE]\n\n")
}

fn bodies(requests: &Log) -> Vec<Value> {
    requests.all().iter().map(|body| serde_json::from_str(body).unwrap()).collect()
}

/// The tool messages of a request, which must follow their calls as OpenAI demands.
fn tool_messages(request: &Value) -> Vec<String> {
    let (mut open, mut texts) = (Vec::new(), Vec::new());
    for message in request["messages"].as_array().unwrap() {
        if message["role"] == "tool" {
            assert_eq!(open.pop(), Some(&message["tool_call_id"]));
            texts.push(message["content"].to_string());
        } else {
            assert!(open.is_empty(), "{request:#}");
            open.extend(
                message["tool_calls"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .rev()
                    .map(|call| &call["id"]),
            );
        }
    }
    assert!(open.is_empty());
    texts
}

#[tokio::test]
async fn the_wire_carries_the_legal_tools_and_the_refusals() {
    for surface in SURFACES {
        let (builder, requests) =
            serve(&["commit a, search a", "reviw a", "review a, commit a", "say done"]).await;
        let log = Log::default();
        let agent = builder.router(routing::<Code>(&log, Options::new())).build();
        assert_eq!(surface.run(agent.prompt("go")).await.unwrap().output(), "done");
        assert_eq!(log.all(), ["search a", "review a", "commit a"]);

        let bodies = bodies(&requests);
        assert_parts(&tool_messages(&bodies[2]), &["not run", "a", "nearest"]);
        assert!(bodies[3]["messages"].to_string().contains("[tool commit result] committed"));
        assert_eq!(bodies[0]["tools"].as_array().unwrap().len(), 1);
        assert_eq!(bodies[0]["tools"][0]["function"]["parameters"]["required"], json!(["key"]));
        assert_eq!(bodies[1]["tools"][0]["function"]["name"], "review");
        assert!(bodies[3].get("tools").is_none() && bodies[3].get("tool_choice").is_none());
    }
}

#[tokio::test]
async fn a_turn_that_hit_the_token_limit_runs_nothing() {
    for surface in SURFACES {
        let (builder, requests) = serve(&[r#"cut search a, review {"key":"a"#, "say ok"]).await;
        let log = Log::default();
        let agent = builder.router(routing::<Code>(&log, Options::new())).build();
        surface.run(agent.prompt("go")).await.unwrap();
        assert!(log.all().is_empty());
        assert_parts(&tool_messages(bodies(&requests).last().unwrap()), &["cut off", "cut off"]);
    }
}

#[tokio::test]
async fn of_a_repeated_key_the_guard_and_the_tool_both_see_the_last_value() {
    for surface in SURFACES {
        let script =
            &[r#"read 7, mail {"key":"7","key":"8"}, mail {"key":"8","key":"7"}"#, "say ok"];
        let ((builder, _), log) = (serve(script).await, Log::default());
        let agent = builder.router(routing::<Shop>(&log, Options::new())).build();
        surface.run(agent.prompt("go")).await.unwrap();
        assert_eq!(log.all(), ["read 7", "mail 7"]);
    }
}

#[tokio::test]
async fn a_chat_survives_a_restart_during_approval_and_a_stopped_stream() {
    for surface in SURFACES {
        let (builder, _) = serve(&["read 7, refund 7, mail 7"]).await;
        let log = Log::default();
        let chat = Conversation::new(Shop::run_with(log.clone()), Vec::new());
        let agent = builder.router(Shop).build();
        assert_eq!(surface.stop(chat.prompt(&agent, "go")).await, Stop::Paused);

        let (builder, requests) = serve(&["charge hang, mail 7", "refund 7", "say done"]).await;
        let (agent, chat) = (
            builder.router(Shop).build(),
            reopen(&stored(&chat), Shop, log.clone(), Options::new()),
        );
        surface
            .drop_in_tool(chat.approve(&agent, pause_id(&chat).await).unwrap(), &log, || ())
            .await;
        assert_eq!(surface.run(chat.prompt(&agent, "again")).await.unwrap().output(), "done");
        assert_eq!(log.all(), ["read 7", "refund 7", "mail 7", "charge hangs", "dropped"]);
        let parts =
            ["paid", "refunded", "sent", "did not finish", "not run", "`refund` was not run"];
        assert_parts(&tool_messages(bodies(&requests).last().unwrap()), &parts);
    }
}

use std::error::Error;

use toolroute::serde_json::{Value, json};
use toolroute::wire::{Format, Wire};
use toolroute::{Run, router, tool};

/// Edit a file.
#[tool(next = any)]
fn edit(path: String) -> String {
    format!("edited {path}")
}

/// Run the tests.
#[tool(next = any)]
async fn run_tests() -> Result<String, String> {
    Ok("12 tests passed".into())
}

/// Commit the change.
#[tool(next = any, requires = [RunTests since Edit])]
fn commit(message: String) -> String {
    format!("committed: {message}")
}

router! {
    Coder { tools = [Edit, RunTests, Commit], ensure = [RunTests since Edit before Commit] }
}

/// Stands in for `POST /v1/chat/completions`. It goes by the length of the conversation.
async fn post(body: &Value) -> String {
    let call = |id: &str, name: &str, arguments: &str| {
        let function = json!({ "name": name, "arguments": arguments });
        let call = json!({ "id": id, "type": "function", "function": function });
        json!({ "role": "assistant", "tool_calls": [call] })
    };
    let message = match body["messages"].as_array().map_or(0, Vec::len) {
        1 => call("call_1", "edit", r#"{"path":"src/lib.rs"}"#),
        3 => call("call_2", "commit", r#"{"message":"Fix it"}"#),
        5 => call("call_3", "run_tests", "{}"),
        7 => call("call_4", "commit", r#"{"message":"Fix it"}"#),
        _ => json!({ "role": "assistant", "content": "That is all." }),
    };
    json!({ "choices": [{ "message": message }] }).to_string()
}

async fn chat(run: &mut Run<Coder>) -> Result<String, Box<dyn Error>> {
    let wire = Wire::new(Format::OpenAiChat);
    let question = json!({ "role": "user", "content": "Fix the bug and commit." });
    let mut request = json!({ "model": "gpt-4.1", "messages": [question] });

    for _ in 0..10 {
        println!("offered: {:?}", run.legal_names().collect::<Vec<_>>());
        let body = wire.offer(run, &mut request)?;
        let turn = wire.read(post(&body).await)?;
        if turn.calls().is_empty() {
            return Ok(turn.text().into());
        }

        let outcomes = run.dispatch_all(turn.calls()).await;
        for outcome in &outcomes {
            println!("  {}", outcome.content());
        }
        wire.answer(&turn, &outcomes, &mut request)?;
    }
    Err("no answer after 10 turns".into())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", chat(&mut Coder::run()).await?);
    Ok(())
}

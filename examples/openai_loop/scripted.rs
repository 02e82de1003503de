//! A stand-in for a model: a Chat Completions server on loopback that plays a fixed script.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    thread,
};

use async_openai::types::chat::{ChatCompletionRequestMessage, CreateChatCompletionRequest};
use serde_json::{Value, json};

pub const LAST_WORDS: &str = "I have refunded 39.00 for your kettle.";

/// It tries the refund first, as real models do, though that tool is not on offer.
const CALLS: [(&str, &str); 3] = [
    ("refund", r#"{"order_id":"A17","cents":3900}"#),
    ("get_order", r#"{"order_id":"A17"}"#),
    ("refund", r#"{"order_id":"A17","cents":3900}"#),
];

/// Starts the server, which lives as long as the process, and returns its base URL.
pub fn serve() -> io::Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let base = format!("http://{}/v1", listener.local_addr()?);
    thread::spawn(move || {
        for connection in listener.incoming() {
            if let Err(error) = connection.and_then(respond) {
                eprintln!("scripted server: {error}");
            }
        }
    });
    Ok(base)
}

fn respond(mut connection: TcpStream) -> io::Result<()> {
    let mut reader = BufReader::new(&connection);
    let mut length = 0;
    for line in reader.by_ref().lines() {
        match line?.to_ascii_lowercase().split_once(':') {
            Some(("content-length", value)) => {
                length = value.trim().parse().map_err(io::Error::other)?
            }
            Some(_) => {}
            // The request line has no colon either, but it comes before the length.
            None if length > 0 => break,
            None => {}
        }
    }
    // Parsing into the client's own type holds each request to the real shape.
    let (status, kind, body) = match serde_json::from_reader(reader.take(length)) {
        Ok(request) => reply(&request),
        Err(error) => (
            400,
            "application/json",
            json!({ "error": { "message": error.to_string() } }).to_string(),
        ),
    };
    let length = body.len();
    write!(
        connection,
        "HTTP/1.1 {status} \r\ncontent-type: {kind}\r\ncontent-length: {length}\r\nconnection: close\r\n\r\n{body}"
    )
}

fn reply(request: &CreateChatCompletionRequest) -> (u16, &'static str, String) {
    let is_result = |message: &&_| matches!(message, ChatCompletionRequestMessage::Tool(_));
    let step = request.messages.iter().filter(is_result).count();
    let (message, reason) = match CALLS.get(step) {
        Some((name, arguments)) => {
            let function = json!({ "name": name, "arguments": arguments });
            let call = json!({ "index": 0, "id": format!("call_{step}"), "type": "function", "function": function });
            (json!({ "role": "assistant", "tool_calls": [call] }), "tool_calls")
        }
        None => (json!({ "role": "assistant", "content": LAST_WORDS }), "stop"),
    };
    if request.stream != Some(true) {
        let response =
            json!({ "choices": [{ "index": 0, "message": message, "finish_reason": reason }] });
        return (200, "application/json", response.to_string());
    }
    let deltas: Vec<Value> = match message["content"].as_str() {
        Some(text) => text.split_inclusive(' ').map(|word| json!({ "content": word })).collect(),
        None => vec![message],
    };
    let choices = deltas.iter().map(|delta| json!({ "index": 0, "delta": delta }));
    let choices = choices.chain([json!({ "index": 0, "delta": {}, "finish_reason": reason })]);
    let events = choices.map(|choice| format!("data: {}\n\n", json!({ "choices": [choice] })));
    (200, "text/event-stream", events.chain(["data: [DONE]\n\n".into()]).collect())
}

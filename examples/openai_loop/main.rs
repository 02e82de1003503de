//! A whole agent loop through the async-openai client.
//!
//! ```sh
//! cargo run --example openai_loop              # a scripted model, served on loopback
//! cargo run --example openai_loop -- --stream
//! OPENAI_BASE_URL=http://localhost:11434/v1 OPENAI_API_KEY=unused OPENAI_MODEL=qwen3 \
//!     cargo run --example openai_loop          # any compatible endpoint
//! ```

mod scripted;

use std::{env, error::Error, io::Write, process::ExitCode};

use async_openai::{Client, config::OpenAIConfig};
use futures_util::StreamExt;
use serde_json::{Value, json, value::RawValue};
use toolroute::{
    Status, router, tool,
    wire::{Ending, Format, Turn, Wire},
};

/// Look up an order.
#[tool(next = [GetOrder, Refund])]
fn get_order(order_id: String) -> Result<Value, String> {
    match &*order_id {
        "A17" => Ok(json!({ "item": "kettle", "paid_cents": 3900 })),
        _ => Err(format!("there is no order {order_id}")),
    }
}

/// Refund an order that you have looked up.
#[tool(next = [], requires = [GetOrder(order_id)])]
fn refund(order_id: String, cents: u32) -> String {
    format!("refunded {cents} cents for order {order_id}")
}

router! {
    /// Looks the order up before it answers, and refunds only what it has read.
    Support { tools = [GetOrder, Refund], entry = [GetOrder], must_call = [GetOrder] }
}

const WIRE: Wire = Wire::new(Format::OpenAiChat);

/// The guard stops a model that keeps breaking rules; this stops one that keeps calling legally.
const MAX_TURNS: usize = 12;

type Failure = Box<dyn Error>;

/// Plays the conversation and returns the request, with the whole history in it.
async fn converse(config: OpenAIConfig, model: &str, stream: bool) -> Result<Value, Failure> {
    let client = Client::with_config(config);
    let mut run = Support::run();
    let mut request = json!({
        "model": model,
        "stream": stream,
        "messages": [{ "role": "user", "content": "The kettle of order A17 leaks. Please refund it." }],
    });

    for _ in 0..MAX_TURNS {
        let legal: Vec<&str> = run.legal_tools().map(|tool| tool.name()).collect();
        println!("offered: {legal:?}");

        let turn = ask(&client, WIRE.offer(&run, &mut request)?).await?;
        let outcomes = run.dispatch_all(turn.calls()).await;
        WIRE.answer(&turn, &outcomes, &mut request)?;

        for outcome in &outcomes {
            println!("  {} -> {}", outcome.name().escape_debug(), printable(outcome.content()));
        }
        match (turn.calls(), turn.ending()) {
            ([], Ending::Complete) => match run.check_finish() {
                Ok(()) => return Ok(request),
                Err(owed) => WIRE.say(&owed.to_model_text(), &mut request)?,
            },
            ([], early) => return Err(format!("the answer ended early: {early:?}").into()),
            _ => {}
        }
        if run.status() == Status::Stalled {
            return Err("the model keeps breaking the rules".into());
        }
    }
    Err(format!("no final answer after {MAX_TURNS} turns").into())
}

/// The `byot` methods take and give plain JSON. The typed ones would drop fields that compatible
/// servers need back, such as `reasoning_content`.
async fn ask(client: &Client<OpenAIConfig>, body: Value) -> Result<Turn, Failure> {
    let turn = if body["stream"] == true {
        let mut events = client.chat().create_stream_byot::<_, Box<RawValue>>(body).await?;
        let mut stream = WIRE.stream();
        while let Some(event) = events.next().await {
            print!("{}", printable(stream.event(event?.get())?));
            std::io::stdout().flush()?;
        }
        stream.finish()?
    } else {
        let response: Box<RawValue> = client.chat().create_byot(body).await?;
        let turn = WIRE.read(response.get())?;
        print!("{}", printable(turn.text()));
        turn
    };
    if !turn.text().is_empty() {
        println!();
    }
    Ok(turn)
}

/// A model's text must not drive the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

async fn start() -> Result<Value, Failure> {
    let stream = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => false,
        [flag] if flag == "--stream" => true,
        _ => return Err("the only option is --stream".into()),
    };
    let (base, key, model) = match ["OPENAI_BASE_URL", "OPENAI_API_KEY", "OPENAI_MODEL"]
        .map(|name| env::var(name).ok())
    {
        [Some(base), Some(key), Some(model)] => (base, key, model),
        // A key alone is often set for other programs, and is no request to spend money here.
        [None, _, None] => {
            println!(
                "(a scripted model; set OPENAI_BASE_URL, OPENAI_API_KEY and OPENAI_MODEL for a real one)"
            );
            (scripted::serve()?, "unused".into(), "scripted".into())
        }
        _ => {
            return Err(
                "set all of OPENAI_BASE_URL, OPENAI_API_KEY and OPENAI_MODEL, or none".into()
            );
        }
    };
    let config = OpenAIConfig::new().with_api_base(base.trim_end_matches('/')).with_api_key(key);
    converse(config, &model, stream).await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match start().await {
        Ok(_) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_early_refund_is_refused_and_the_later_one_runs() {
        for stream in [false, true] {
            let config = OpenAIConfig::new()
                .with_api_base(scripted::serve().unwrap())
                .with_api_key("unused");
            let request = converse(config, "scripted", stream).await.unwrap();
            let messages = request["messages"].as_array().unwrap();
            let results = messages.iter().filter(|message| message["role"] == "tool");
            let results: Vec<&str> =
                results.map(|result| result["content"].as_str().unwrap()).collect();
            assert_eq!(results.len(), 3);
            assert!(results[0].starts_with("Error: `refund` was not run"), "{}", results[0]);
            assert!(results[1].contains("kettle"));
            assert_eq!(results[2], "refunded 3900 cents for order A17");
            assert_eq!(messages.last().unwrap()["content"], scripted::LAST_WORDS);
        }
    }
}

#![allow(dead_code, non_camel_case_types)]

use toolroute::{Call, router, tool};

#[derive(serde::Serialize)]
struct Result(u8);
struct Option;
struct Box;
struct Future;
trait Send {}
trait Clone {}
mod core {}

type Answer = std::result::Result<u8, String>;

#[tool(next = [Fail], max_calls = 2 per input, narrow = { 0 => [] })]
fn first(input: u8, state: std::option::Option<u8>) -> u8 {
    input + state.unwrap_or(0)
}

#[tool(next = [Score], requires = [First(output = context)])]
fn fail(context: u8) -> Answer {
    if context == 1 { Err("one".into()) } else { Ok(context) }
}

#[tool(next = [])]
fn score() -> Result {
    Result(7)
}

router! { Quiz { tools = [First, Fail, Score] } }

fn main() {
    let mut run = Quiz::run();
    let mut call = |name, arguments| pollster::block_on(run.dispatch(Call::new("", name, arguments)));
    assert!(call("first", r#"{"input":1}"#).is_success());
    let failed = call("fail", r#"{"context":1}"#);
    assert_eq!((failed.is_success(), failed.content()), (false, "Error: one"));

    let mut run = Quiz::run();
    let calls = [("first", r#"{"input":2}"#), ("fail", r#"{"context":2}"#), ("score", "")];
    let outcomes = pollster::block_on(run.dispatch_all(calls.map(|(name, arguments)| Call::new("", name, arguments))));
    assert_eq!((outcomes[2].is_success(), outcomes[2].content()), (true, "7"));
}

//! The loop in the manual, against scripted models.

mod chat;

use std::cell::Cell;

use serde_json::{Value, json};
use toolroute::{
    Pause, router, tool,
    wire::{Format, Wire},
};

use crate::support::*;

#[test]
fn the_manual_shows_the_loop_that_is_tested_here() {
    assert!(include_str!("../../../../docs/wire.md").contains(include_str!("chat.rs")));
}

#[tool(next = any)]
fn verify(works: bool) -> Result<(), &'static str> {
    if works { Ok(()) } else { Err("it is down") }
}

#[tool(next = any, approval, requires = [Verify])]
fn pay() -> &'static str {
    "paid"
}

#[tool(next = any, external)]
fn ask() -> String;

router! { Bank { tools = [Verify, Pay, Ask], must_call = [Verify] } }

fn says(format: Format, text: &str) -> String {
    let body = match format {
        Format::OpenAiChat => json!({ "choices": [{ "message": { "content": text } }] }),
        Format::OpenAiResponses => {
            json!({ "output": [{ "type": "message", "content": [{ "text": text }] }] })
        }
        Format::Anthropic => json!({ "content": [{ "type": "text", "text": text }] }),
        Format::Gemini => json!({ "candidates": [{ "content": { "parts": [{ "text": text }] } }] }),
        Format::Ollama => json!({ "message": { "content": text }, "done": true }),
        _ => json!({ "output": { "message": { "content": [{ "text": text }] } } }),
    };
    body.to_string()
}

/// Plays `script`, whose last response repeats. Gives the result, the requests made and the history.
fn converse(
    format: Format,
    script: &[String],
    approved: bool,
) -> (Result<String, String>, usize, String) {
    let (mut run, mut request, posts) = (Bank::run(), request(format), Cell::new(0));
    let post = async |_: Value| {
        let at = posts.replace(posts.get() + 1);
        Ok(script[at.min(script.len() - 1)].clone().into_bytes())
    };
    let talk =
        chat::chat(Wire::new(format), &mut run, &mut request, post, async |_: &Pause| approved);
    let result = pollster::block_on(talk).map_err(|error| error.to_string());
    (result, posts.get(), request.to_string())
}

const VERIFY: (&str, &str) = ("verify", r#"{"works":true}"#);

#[test]
fn it_ends_whatever_the_model_repeats() {
    for format in ALL {
        let calls = |call| response(format, &[call]);
        for (repeated, posts, problem) in [
            (calls(("verify", r#"{"works":false}"#)), 20, "no answer after 20 turns"),
            (calls(VERIFY), 20, "no answer after 20 turns"),
            (calls(("pay", "{}")), 5, "the model keeps breaking the rules"),
            (says(format, "Done"), 5, "the model keeps breaking the rules"),
            (
                ended_early(format, &says(format, "Do"), false),
                1,
                "the answer ended early: Truncated",
            ),
        ] {
            let (result, made, _) = converse(format, &[repeated], true);
            assert_eq!((result, made), (Err(problem.into()), posts), "{format}");
        }
        assert!(converse(format, &[calls(("ask", "{}"))], true).0.is_err());
    }
}

#[test]
fn it_stops_at_a_blocked_response_that_has_a_call() {
    let format = Format::Anthropic;
    let blocked = edited(response(format, &[VERIFY]), &[("/stop_reason", "refusal".into())]);
    let (result, posts, _) = converse(format, &[blocked], true);
    assert_eq!((result, posts), (Err("the answer ended early: Blocked".into()), 1));
}

#[test]
fn it_leaves_a_run_that_is_already_paused_as_it_is() {
    let (format, mut run) = (Format::Anthropic, Bank::run());
    pollster::block_on(run.dispatch(toolroute::Call::new("1", "ask", "{}")));
    let (post, mut request) =
        (async |_: Value| Ok(says(format, "Done").into_bytes()), request(format));
    let talk = chat::chat(Wire::new(format), &mut run, &mut request, post, async |_: &Pause| true);
    assert!(pollster::block_on(talk).unwrap_err().to_string().contains("paused"));
    assert!(run.pause().is_some());
}

#[test]
fn it_answers_each_pause_of_a_turn() {
    for (format, approved) in ALL.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let calls = response(format, &[VERIFY, ("pay", "{}"), ("pay", "{}"), ("ask", "{}")]);
        let (result, _, sent) = converse(format, &[calls, says(format, "Done")], approved);
        assert_eq!(result.unwrap(), "Done");
        assert_eq!(
            sent.matches(if approved { "paid" } else { "the user said no" }).count(),
            2,
            "{sent}"
        );
    }
}

#[test]
fn it_sends_the_model_back_to_a_call_that_it_owes() {
    for format in ALL {
        let script = [says(format, "Early"), response(format, &[VERIFY]), says(format, "Done")];
        let (result, posts, sent) = converse(format, &script, true);
        assert_eq!((result.unwrap(), posts), ("Done".into(), 3));
        assert!(sent.contains("you cannot finish yet"), "{sent}");
    }
}

#[test]
fn it_joins_an_answer_that_the_provider_paused() {
    let format = Format::Anthropic;
    let paused = edited(says(format, "Do"), &[("/stop_reason", "pause_turn".into())]);
    let script = [response(format, &[VERIFY]), paused.clone(), says(format, "ne")];
    assert_eq!(converse(format, &script, true).0.unwrap(), "Done");
    assert_eq!(converse(format, &[paused], true).1, 20);
}

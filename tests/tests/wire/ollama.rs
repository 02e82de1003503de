//! What only Ollama's `/api/chat` does.

use serde_json::json;
use toolroute::wire::{Ending, ErrorKind, Format::Ollama, Steering, Wire};

use crate::support::*;

const WIRE: Wire = Wire::new(Ollama);

#[test]
fn its_lines_read_the_same_streamed_or_as_one_body_however_they_end() {
    let (lines, whole) = (fixture(Ollama, "sse"), read(Ollama, fixture(Ollama, "json")));
    let expected = read_events(Ollama, &events(Ollama)).unwrap();
    assert_eq!((expected.usage(), expected.messages()), (whole.usage(), whole.messages()));
    let forms = [
        format!("\u{feff}{lines}"),
        lines.replace('\n', "\r\n\r\n"),
        lines.trim_end().into(),
        lines,
    ];
    for form in forms {
        assert_eq!(read_sse(WIRE, form.as_bytes().chunks(1)).unwrap(), expected);
        assert_eq!(WIRE.read(form).unwrap(), expected);
    }
}

#[test]
fn a_stream_that_stops_at_any_byte_before_its_end_runs_nothing() {
    let (lines, mut most_calls) = (fixture(Ollama, "sse"), 0);
    for length in lines.find('\n').unwrap()..lines.trim_end().len() {
        let bytes = &lines.as_bytes()[..length];
        let turn = read_sse(WIRE, [bytes]).unwrap();
        assert_eq!((turn.ending(), &WIRE.read(bytes).unwrap()), (Ending::Dropped, &turn));
        assert!(turn.calls().iter().all(|call| call.is_cut_off()));
        most_calls = most_calls.max(turn.calls().len());
    }
    assert_eq!(most_calls, 2);
}

#[test]
fn an_error_on_a_later_line_is_an_error() {
    let first = events(Ollama)[0].to_string();
    let error = read_sse(WIRE, [format!("{first}\n{}\n", json!({ "error": "out of memory" }))]);
    assert_eq!(error.unwrap_err().to_string(), "the provider reported an error: out of memory");
    let endless = read_sse(WIRE.max_bytes(1000), std::iter::repeat_n("a", 1001));
    assert_eq!(endless.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn arguments_go_back_as_an_object_and_results_name_their_tool() {
    let (turn, mut sent) = (read(Ollama, fixture(Ollama, "json")), request(Ollama));
    play(WIRE, &mut Agent::run(), &turn, &mut sent);
    let calls = json!([
        { "id": "call_a1", "function": { "name": "search", "arguments": { "query": "café ☕" } } },
        { "id": "call_b2", "function": { "name": "commit", "arguments": { "message": "done" } } },
    ]);
    let expected = [
        json!({ "role": "assistant", "content": "Let me look.", "thinking": "Search first.", "tool_calls": calls }),
        json!({ "role": "tool", "tool_name": "search", "tool_call_id": "call_a1", "content": r#"["café ☕"]"# }),
        json!({ "role": "tool", "tool_name": "commit", "tool_call_id": "call_b2", "content": "done" }),
    ];
    assert_eq!(history(&sent)[1..], expected);
}

#[test]
fn a_request_has_no_tool_choice_and_optional_fields_have_a_plain_type() {
    for steps in 0..3 {
        let wire = WIRE.steering(Steering::Hint).strict(true);
        let body = wire.offer(&agent_after(steps), &mut request(Ollama)).unwrap();
        let function = &body["tools"][0]["function"];
        assert_eq!((body.get("tool_choice"), function.get("strict")), (None, None));
        assert_eq!(function["parameters"]["properties"]["limit"]["type"], "integer");
    }
}

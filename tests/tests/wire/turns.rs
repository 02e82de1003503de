//! What a turn tells beside its calls, and its stored forms.

use std::fs;

use serde_json::{Value, json};
use toolroute::{
    Rule,
    wire::{Ending, Format, Turn, Wire},
};

use crate::support::*;

fn counts(turn: &Turn) -> [u64; 5] {
    let usage = turn.usage().unwrap();
    [
        usage.input_tokens(),
        usage.cache_read_tokens(),
        usage.cache_write_tokens(),
        usage.output_tokens(),
        usage.reasoning_tokens(),
    ]
}

#[test]
fn reasoning_is_the_same_whole_or_streamed() {
    for format in ALL.into_iter().filter(|format| *format != Format::OpenAiResponses) {
        let whole = read(format, fixture(format, "json"));
        let streamed = read_events(format, &events(format)).unwrap();
        assert_eq!([whole.reasoning(), streamed.reasoning()], ["Search first."; 2], "{format}");
        assert_eq!(whole.id(), streamed.id(), "{format}");
    }
}

#[test]
fn responses_reasoning_is_its_summary_or_else_the_deltas_that_arrived() {
    let format = Format::OpenAiResponses;
    let summary = json!([{ "text": "One." }, { "text": "Two." }]);
    let turn = read(format, edited(fixture(format, "json"), &[("/output/0/summary", summary)]));
    assert_eq!((turn.reasoning(), turn.text()), ("One.\n\nTwo.", "Let me look."));
    let events = [
        json!({ "type": "response.created", "response": { "id": "resp_1" } }),
        json!({ "type": "response.output_item.added", "item": { "type": "reasoning" } }),
        json!({ "type": "response.reasoning_summary_text.delta", "delta": "On" }),
    ];
    let turn = read_events(format, &events).unwrap();
    assert_eq!((turn.id(), turn.reasoning(), turn.text()), (Some("resp_1"), "On", ""));
}

#[test]
fn tokens_that_are_only_in_the_total_are_counted() {
    let chat = json!({ "prompt_tokens": 5, "completion_tokens": 2, "total_tokens": 10 });
    let gemini = json!({ "promptTokenCount": 5, "candidatesTokenCount": 2, "totalTokenCount": 10 });
    for (format, place, usage, expected) in [
        (Format::OpenAiChat, "/usage", chat, [5, 0, 0, 5, 3]),
        (Format::Gemini, "/usageMetadata", gemini, [8, 0, 0, 2, 0]),
    ] {
        assert_eq!(
            counts(&read(format, edited(response(format, &[]), &[(place, usage)]))),
            expected
        );
    }
}

#[test]
fn tokens_are_counted_the_same_way_for_every_provider() {
    let chat = json!({
        "prompt_tokens": 100, "prompt_tokens_details": { "cached_tokens": 60, "cache_write_tokens": 10 },
        "completion_tokens": 30, "completion_tokens_details": { "reasoning_tokens": 20 },
    });
    let responses = json!({
        "input_tokens": 100, "input_tokens_details": { "cached_tokens": 60, "cache_write_tokens": 10 },
        "output_tokens": 30, "output_tokens_details": { "reasoning_tokens": 20 },
    });
    let anthropic = json!({
        "input_tokens": 30, "cache_read_input_tokens": 60, "cache_creation_input_tokens": 10,
        "output_tokens": 30, "output_tokens_details": { "thinking_tokens": 20 },
    });
    let gemini = json!({ "promptTokenCount": 100, "cachedContentTokenCount": 60, "candidatesTokenCount": 10, "thoughtsTokenCount": 20 });
    let bedrock = json!({ "inputTokens": 30, "cacheReadInputTokens": 60, "cacheWriteInputTokens": 10, "outputTokens": 30 });
    for (format, place, usage, expected) in [
        (Format::OpenAiChat, "/usage", chat, [100, 60, 10, 30, 20]),
        (Format::OpenAiResponses, "/usage", responses, [100, 60, 10, 30, 20]),
        (Format::Anthropic, "/usage", anthropic, [100, 60, 10, 30, 20]),
        (Format::Gemini, "/usageMetadata", gemini, [100, 60, 0, 30, 20]),
        (Format::Bedrock, "/usage", bedrock, [100, 60, 10, 30, 0]),
        (Format::Ollama, "/eval_count", json!(30), [0, 0, 0, 30, 0]),
    ] {
        let body = response(format, &[SEARCH]);
        assert_eq!(read(format, &body).usage(), None);
        assert_eq!(counts(&read(format, edited(body, &[(place, usage)]))), expected, "{format}");
    }
}

#[test]
fn a_streams_counts_are_running_totals_in_any_event() {
    let anthropic = [
        json!({ "type": "message_start", "message": { "id": "m", "content": [], "usage": { "input_tokens": 7, "output_tokens": 1 } } }),
        json!({ "type": "message_delta", "delta": { "stop_reason": "end_turn" }, "usage": { "input_tokens": 0, "output_tokens": 5 } }),
    ];
    let last = |format, event: Value| [events(format), vec![event]].concat();
    let chat = json!({ "choices": [], "usage": { "prompt_tokens": 7, "completion_tokens": 5 } });
    let bedrock = json!({ "metadata": { "usage": { "inputTokens": 7, "outputTokens": 5 } } });
    for (format, events) in [
        (Format::Anthropic, anthropic.to_vec()),
        (Format::OpenAiChat, last(Format::OpenAiChat, chat)),
        (Format::Bedrock, last(Format::Bedrock, bedrock)),
    ] {
        assert_eq!(counts(&read_events(format, &events).unwrap()), [7, 0, 0, 5, 0], "{format}");
    }
}

/// The last number under one of `keys` in a recording, found without the library.
fn last_number(text: &str, keys: &[&str]) -> Option<u64> {
    let text = text.replace(' ', "");
    let after = keys.iter().find_map(|key| text.rsplit_once(&format!("\"{key}\":")))?.1;
    after[..after.find(|c: char| !c.is_ascii_digit())?].parse().ok()
}

#[test]
#[ignore = "needs ../shared"]
fn recorded_counts_add_up_to_the_providers_own_totals() {
    let mut compared = 0;
    for (format, path) in recordings() {
        let (wire, text) = (Wire::new(format), fs::read_to_string(&path).unwrap());
        let is_stream = path.extension().unwrap() == "sse";
        let Ok(turn) = (if is_stream { read_sse(wire, [&text]) } else { wire.read(&text) }) else {
            continue;
        };
        let total = last_number(&text, &["total_tokens", "totalTokenCount", "totalTokens"]);
        if let Some(total) = total.filter(|total| *total > 0) {
            let [input, _, _, output, _] = counts(&turn);
            assert_eq!(input + output, total, "{path:?}");
            compared += 1;
        }
    }
    assert!(compared >= 30, "{compared}");
}

fn open(text: &str) -> Turn {
    let turn: Turn = serde_json::from_str(text).unwrap();
    assert_eq!(json!(turn), serde_json::from_str::<Value>(text).unwrap());
    turn
}

#[test]
fn a_stored_turn_of_version_1_opens_and_a_newer_one_says_so() {
    let text = include_str!("../../fixtures/turns/v1/paused.json");
    let (turn, mut request) = (open(text), request(Format::OpenAiChat));
    assert_eq!((turn.id(), turn.usage(), turn.reasoning()), (None, None, ""));
    let outcomes = dispatch(&mut Agent::run(), turn.calls());
    assert!(outcomes[0].is_success());
    assert_eq!(outcomes[1].violation().unwrap().rule(), Rule::CutOff);
    Wire::new(Format::OpenAiChat).answer(&turn, &outcomes, &mut request).unwrap();
    assert_eq!(request["messages"][3]["tool_call_id"], "call_2");

    let newer = serde_json::from_str::<Turn>(&text.replace(r#""version": 1"#, r#""version": 3"#));
    assert!(newer.unwrap_err().to_string().contains("format version 3"));
}

#[test]
fn stored_turns_of_version_2_open() {
    let turn = open(include_str!("../../fixtures/turns/v2/container.json"));
    assert_eq!(
        (turn.id(), turn.reasoning(), counts(&turn)),
        (Some("msg_1"), "Search first.", [100, 60, 10, 30, 20])
    );
    let mut sent = request(Format::Anthropic);
    assert_eq!(play(Wire::new(Format::Anthropic), &mut Agent::run(), &turn, &mut sent), [true]);
    assert_eq!(sent["container"], "container_1");

    let ollama = open(include_str!("../../fixtures/turns/v2/ollama.json"));
    assert_eq!(ollama, read(Format::Ollama, response(Format::Ollama, &[SEARCH])));
    assert_eq!(
        open(include_str!("../../fixtures/turns/v2/pending.json")).ending(),
        Ending::Pending
    );
}

#[test]
fn a_turn_is_written_in_the_oldest_version_that_holds_it() {
    for format in ALL {
        let bare = read(format, response(format, &[SEARCH]));
        assert_eq!(json!(bare)["version"], if format == Format::Ollama { 2 } else { 1 });
        let full = read(format, fixture(format, "json"));
        assert_eq!(json!(full)["version"], 2);
        assert_eq!(open(&json!(full).to_string()), full);
    }
}

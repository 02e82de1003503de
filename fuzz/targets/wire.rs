//! The wire readers. An input is a response, a stream or a history, read in every format.

#![no_main]

use std::time::SystemTime;

use pollster::block_on;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use toolroute::audit::{Record, audit};
use toolroute::wire::{Ending, Error, ErrorKind, Format, Turn, Wire, read_history};
use toolroute::{Rule, router, tool};
use toolroute_fuzz::{assert_one_line, assert_tidy, is_sound, mutate};

const FORMATS: [Format; 6] = [
    Format::OpenAiChat,
    Format::OpenAiResponses,
    Format::Anthropic,
    Format::Gemini,
    Format::Bedrock,
    Format::Ollama,
];

#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Found {
    ids: Vec<u32>,
}

#[tool(next = any)]
fn search(#[input] _any: serde_json::Map<String, Value>) -> Found {
    Found::default()
}

/// With rules that make an audit read a history's arguments and results.
#[tool(
    next = any,
    requires = [Search(output.ids[*] = ids[*]) since Pay],
    max_sum = 100 of dollars within "1h",
)]
fn pay(ids: Vec<u32>, #[schemars(range(max = 60))] dollars: u32) -> (Vec<u32>, u32) {
    (ids, dollars)
}

router! { Agent { tools = [Search, Pay] } }

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    // Its stream is JSON on each line.
    stream(Wire::new(Format::Ollama), body);
    if let Err(error) = Format::of_history(body) {
        assert_one_line(&error.to_string());
    }
    audit_all(read_history(body, is_failure, |_| Some(SystemTime::UNIX_EPOCH)));
    for wire in FORMATS.map(Wire::new) {
        if matches!(body.first(), Some(b'{' | b'[' | 0xEF)) {
            check(wire, wire.read(body));
            history(wire, body);
        } else {
            stream(wire, body);
        }
    }
});

fn stream(wire: Wire, body: &[u8]) {
    let whole = read_in_pieces(wire, body, || body.len());
    // Most inputs are in one format at most, and splitting them for the others finds nothing.
    if whole.as_ref().is_err_and(|error| error.to_string().starts_with("found no response")) {
        return;
    }
    let mut random = fastrand::Rng::with_seed(body.iter().map(|byte| u64::from(*byte)).sum());
    let longest = 1 << random.u8(..8);
    assert_eq!(whole, read_in_pieces(wire, body, || random.usize(1..=longest)));
    if whole.is_ok() {
        let error = read_in_pieces(wire.max_bytes(body.len() - 1), body, || 64).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
    check(wire, whole);
}

fn read_in_pieces(
    wire: Wire,
    mut body: &[u8],
    mut length: impl FnMut() -> usize,
) -> Result<Turn, Error> {
    let (mut stream, mut shown) = (wire.stream(), String::new());
    while let Some(piece) = body.split_off(..length().min(body.len())).filter(|it| !it.is_empty()) {
        shown.push_str(stream.sse(piece)?);
    }
    let turn = stream.finish()?;
    assert!(turn.text().starts_with(&shown), "{shown:?} was shown for {:?}", turn.text());
    Ok(turn)
}

fn check(wire: Wire, turn: Result<Turn, Error>) {
    let turn = match turn {
        Ok(turn) => turn,
        Err(error) => return assert_one_line(&error.to_string()),
    };
    let outcomes = block_on(Agent::run().dispatch_all(turn.calls()));
    assert_eq!(outcomes.len(), turn.calls().len());
    for (call, outcome) in turn.calls().iter().zip(&outcomes) {
        assert_tidy(outcome);
        let may_run =
            matches!(turn.ending(), Ending::Complete | Ending::Paused | Ending::Truncated);
        assert!(call.is_cut_off() || may_run);
        let rule = outcome.violation().map(|violation| violation.rule());
        assert_eq!(call.is_cut_off(), rule == Some(Rule::CutOff));
        assert!(!outcome.is_success() || is_sound(call.arguments()));
    }

    let stored = serde_json::to_string(&turn).unwrap();
    let opened: Turn = serde_json::from_str(&stored).expect("a stored turn must open");
    assert_eq!((opened.calls(), opened.text()), (turn.calls(), turn.text()));

    let mut request = json!({});
    let answered = wire.answer(&opened, &outcomes, &mut request);
    if turn.ending() == Ending::Pending {
        return assert_eq!(answered.unwrap_err().kind(), ErrorKind::Request);
    }
    answered.unwrap();
    wire.offer(&Agent::run(), &mut request).unwrap();
    // Providers reject a request in which a call has no result.
    let results: usize =
        ["tool_call_id", "tool_name", "output", "is_error", "functionResponse", "toolResult"]
            .map(|key| count(&request, key) - count(&json!(opened.messages()), key))
            .iter()
            .sum();
    assert!(results >= outcomes.len(), "{request}");
    history(wire, request.to_string().as_bytes());
}

/// How many objects have this key.
fn count(value: &Value, key: &str) -> usize {
    match value {
        Value::Array(items) => items.iter().map(|item| count(item, key)).sum(),
        Value::Object(members) => {
            let below: usize = members.values().map(|member| count(member, key)).sum();
            below + usize::from(members.contains_key(key))
        }
        _ => 0,
    }
}

fn history(wire: Wire, body: &[u8]) {
    audit_all(wire.records(body, is_failure));
}

fn is_failure(result: &str) -> bool {
    result.starts_with("Error")
}

fn audit_all(records: Result<Vec<Record<'static>>, Error>) {
    match records {
        Ok(records) => {
            for finding in audit(&Agent, records) {
                assert_one_line(&finding.violation().to_string());
            }
        }
        Err(error) => assert_one_line(&error.to_string()),
    }
}

//! Renders requests for checks against types that we did not write: async-openai's here, and the
//! official Python SDKs' in `tests/sdk/check_requests.py`, which reads the files written here.

use std::{fs, path::Path};

use serde_json::{Value, json};
use toolroute::wire::{Format, Turn, Wire};

use crate::{
    follow_up, media,
    schema::{Portable, Recursive},
    settings,
    support::*,
};

#[derive(Default)]
struct Corpus(Vec<Value>);

impl Corpus {
    fn add(&mut self, format: Format, label: &str, body: Value) {
        #[cfg(feature = "openai-types")]
        async_openai_accepts(format, label, &body);
        self.0.push(json!({ "format": format, "label": label, "body": body }));
    }

    /// Adds the request that follows `turn`.
    fn add_answer(&mut self, format: Format, label: &str, turn: &Turn) {
        let (wire, mut run, mut request) = (Wire::new(format), Agent::run(), request(format));
        play(wire, &mut run, turn, &mut request);
        self.add(format, label, wire.offer(&run, &mut request).unwrap());
    }

    fn save(self, name: &str, at_least: usize) {
        assert!(self.0.len() >= at_least, "only {} requests", self.0.len());
        let lines: Vec<String> = self.0.iter().map(Value::to_string).collect();
        fs::write(
            Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("wire-{name}.jsonl")),
            lines.join("\n"),
        )
        .unwrap();
    }
}

/// The types ignore unknown fields, so what we render must also survive the way back.
#[cfg(feature = "openai-types")]
fn async_openai_accepts(format: Format, label: &str, body: &Value) {
    use async_openai::types::{chat::CreateChatCompletionRequest, responses::CreateResponse};

    // async-openai 0.43 has a list here, where the official SDKs, which we follow, have one object.
    let mut body = body.clone();
    if let Some(allowed) = body.pointer_mut("/tool_choice/allowed_tools") {
        *allowed = json!([allowed]);
    }
    let back = match format {
        Format::OpenAiChat => serde_json::from_value::<CreateChatCompletionRequest>(body.clone())
            .map(|typed| json!(typed)),
        Format::OpenAiResponses => {
            serde_json::from_value::<CreateResponse>(body.clone()).map(|typed| json!(typed))
        }
        _ => return,
    };
    let back = back.unwrap_or_else(|error| panic!("{label}: {error}\n{body}"));
    assert_eq!(
        (&back["tools"], &back["tool_choice"]),
        (&body["tools"], &body["tool_choice"]),
        "{label}"
    );
}

#[test]
fn every_stage_of_a_run_gives_a_valid_request() {
    let mut corpus = Corpus::default();
    for format in ALL {
        for (steering, strict) in
            STEERINGS.into_iter().flat_map(|steering| [(steering, false), (steering, true)])
        {
            let (wire, label) = (
                Wire::new(format).steering(steering).strict(strict),
                format!("{steering:?}, strict {strict}"),
            );
            let (mut run, mut request) = (Agent::run(), request(format));
            corpus.add(format, &label, wire.offer(&Portable::run(), &mut request.clone()).unwrap());
            if let Ok(body) = wire.offer(&Recursive::run(), &mut request.clone()) {
                corpus.add(format, &label, body);
            }
            let turns = [
                [("commit", "{}"), ("no such tool", "[]")],
                [("search", "{}"), ("search", r#"{"query":"x"}"#)],
                [("commit", "{}"); 2],
            ];
            for (at, calls) in turns.iter().enumerate() {
                corpus.add(format, &label, wire.offer(&run, &mut request).unwrap());
                let body = response(format, calls)
                    .replace(r#""call_0"#, &format!(r#""a{at}"#))
                    .replace(r#""call_1"#, &format!(r#""b{at}"#));
                play(wire, &mut run, &read(format, body), &mut request);
            }
            assert_eq!(run.status(), toolroute::Status::Finished);
            corpus.add(format, &label, wire.offer(&run, &mut request).unwrap());
        }
        let events = events(format);
        for count in 1..=events.len() {
            corpus.add_answer(
                format,
                &format!("{count} events"),
                &read_events(format, &events[..count]).unwrap(),
            );
        }
        for by_filter in [false, true] {
            corpus.add_answer(
                format,
                "ended early",
                &read(format, ended_early(format, &fixture(format, "json"), by_filter)),
            );
        }
    }
    for (format, label, body) in
        media::requests().chain(follow_up::requests()).chain(settings::requests())
    {
        corpus.add(format, label, body);
    }
    // The official types must also take the Ollama responses that these tests are built on.
    let whole = serde_json::from_str(&fixture(Format::Ollama, "json")).unwrap();
    for body in events(Format::Ollama).into_iter().chain([whole]) {
        corpus.0.push(json!({ "format": "ollama-response", "label": "fixture", "body": body }));
    }
    corpus.save("own", 300);
}

#[test]
#[ignore = "needs ../shared"]
fn every_recorded_turn_can_be_sent_back() {
    let mut corpus = Corpus::default();
    for (format, path) in recordings() {
        let (wire, bytes) = (Wire::new(format), fs::read(&path).unwrap());
        let turn = if path.extension().unwrap() == "sse" {
            read_sse(wire, [bytes])
        } else {
            wire.read(bytes)
        };
        if let Ok(turn) = turn {
            corpus.add_answer(format, &path.file_name().unwrap().to_string_lossy(), &turn);
        }
    }
    corpus.save("recorded", 49);
}

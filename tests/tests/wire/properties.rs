//! Seeded mutations of responses, streams and histories, and the limits on them.

use std::fs;

use fastrand::Rng;
use serde_json::{Value, json};
use toolroute::wire::{Error, ErrorKind, Format, Turn, Wire};

use crate::support::*;

/// Replaces, drops or repeats one value somewhere inside `value`.
fn mutate(rng: &mut Rng, value: &mut Value) {
    match value {
        Value::Object(fields) if !fields.is_empty() && rng.u8(..8) > 0 => {
            let key = fields.keys().nth(rng.usize(..fields.len())).unwrap().clone();
            if rng.u8(..8) == 0 {
                drop(fields.remove(&key))
            } else {
                mutate(rng, &mut fields[&key])
            }
        }
        Value::Array(items) if !items.is_empty() && rng.u8(..16) > 0 => {
            let (at, to) = (rng.usize(..items.len()), rng.usize(..items.len()));
            match rng.u8(..9) {
                0 => drop(items.remove(at)),
                1 => items.insert(to, items[at].clone()),
                2 => items.swap(at, to),
                _ => mutate(rng, &mut items[at]),
            }
        }
        _ => {
            let odd = json!([
                null,
                true,
                -1,
                u64::MAX,
                1e300,
                "",
                "{",
                "é\n",
                "$[0]",
                "tool_use",
                "length",
                [],
                [[]],
                [1],
                [{}],
                {}
            ]);
            *value = rng.choice(odd.as_array().unwrap()).unwrap().clone();
        }
    }
}

fn mutated(rng: &mut Rng, mut value: Value) -> Value {
    (0..rng.u8(1..5)).for_each(|_| mutate(rng, &mut value));
    value
}

fn split<'a>(rng: &mut Rng, mut bytes: &'a [u8]) -> Vec<&'a [u8]> {
    let longest = 1 << rng.u8(..10);
    std::iter::from_fn(|| bytes.split_off(..rng.usize(1..=longest).min(bytes.len().max(1))))
        .collect()
}

/// Whatever was read can be answered, and the history then holds exactly its calls.
fn answer(format: Format, turn: Result<Turn, Error>) -> bool {
    let turn = match turn {
        Ok(turn) => turn,
        Err(error) => {
            assert!(!error.to_string().contains('\n'), "{error}");
            return false;
        }
    };
    let (wire, mut request) = (Wire::new(format), request(format));
    let ran = play(wire, &mut Agent::run(), &turn, &mut request);
    assert!(turn.calls().iter().zip(&ran).all(|(call, ran)| !(call.is_cut_off() && *ran)));
    let records = wire.records(request.to_string(), |_| false).unwrap();
    let final_answer = usize::from(ran.is_empty());
    assert!((ran.len()..=ran.len() + final_answer).contains(&records.len()), "{request}");
    true
}

#[test]
fn mutated_responses_and_streams_are_read_or_refused() {
    for format in ALL {
        let whole: Value = serde_json::from_str(&fixture(format, "json")).unwrap();
        let (events, mut read) = (Value::from(events(format)), 0);
        for seed in 0..1000 {
            let rng = &mut Rng::with_seed(seed);
            read += usize::from(answer(
                format,
                Wire::new(format).read(mutated(rng, whole.clone()).to_string()),
            ));
            if let Value::Array(events) = mutated(rng, events.clone()) {
                read += usize::from(answer(format, read_events(format, &events)));
            }
        }
        assert!(
            (500..1950).contains(&read),
            "{format}: {read} of 2000 were read, so one side is barely tested"
        );
    }
}

#[test]
fn mutated_histories_and_requests_are_used_or_refused() {
    for format in ALL {
        let (turn, mut base, mut used) =
            (read(format, fixture(format, "json")), request(format), 0);
        let outcomes = dispatch(&mut Agent::run(), turn.calls());
        Wire::new(format).answer(&turn, &outcomes, &mut base).unwrap();
        for (key, value) in [
            ("tools", json!([{}])),
            ("tool_choice", json!("auto")),
            ("toolConfig", json!({ "tools": [{}] })),
        ] {
            base[key] = value;
        }
        for seed in 0..600 {
            let rng = &mut Rng::with_seed(seed);
            let wire = Wire::new(format).steering(rng.choice(STEERINGS).unwrap());
            let mut request = mutated(rng, base.clone());
            used += usize::from(wire.records(request.to_string(), |_| false).is_ok());
            used += usize::from(wire.offer(&agent_after(rng.usize(..3)), &mut request).is_ok());
            used += usize::from(wire.answer(&turn, &outcomes, &mut request).is_ok());
        }
        assert!((600..1800).contains(&used), "{format}: {used}");
    }
}

#[test]
fn damaged_bytes_give_the_same_result_however_they_are_split() {
    for format in ALL {
        let stream = fixture(format, "sse");
        for seed in 0..300 {
            let rng = &mut Rng::with_seed(seed);
            let mut bytes = stream.clone().into_bytes();
            for _ in 0..rng.u8(..3) {
                let at = rng.usize(..bytes.len());
                bytes[at] = rng.choice(*b"\r\n\"{}:\\\xff\0 a9").unwrap();
            }
            let wire = Wire::new(format).max_bytes(rng.usize(..bytes.len() * 8));
            let at_once = read_sse(wire, [&bytes]);
            assert_eq!(read_sse(wire, split(rng, &bytes)), at_once, "{format}, seed {seed}");
            answer(format, at_once);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn recorded_streams_give_the_same_result_however_they_are_split() {
    let streams = recordings().into_iter().filter(|(_, path)| path.extension().unwrap() == "sse");
    for (format, path) in streams {
        let (wire, bytes) = (Wire::new(format), fs::read(&path).unwrap());
        let at_once = read_sse(wire, [&bytes]);
        assert_eq!(read_sse(wire, bytes.chunks(1)), at_once, "{path:?}");
        for seed in 0..20 {
            assert_eq!(
                read_sse(wire, split(&mut Rng::with_seed(seed), &bytes)),
                at_once,
                "{path:?}"
            );
        }
    }
}

#[test]
fn endless_deltas_and_endless_lines_meet_the_byte_limit() {
    for format in FORMATS {
        let wire = Wire::new(format).max_bytes(100_000);
        let events = events(format).into_iter().map(|event| format!("data: {event}\n\n"));
        let mut start: Vec<String> = events.collect();
        start.truncate(start.iter().position(|event| event.contains("look.")).unwrap() + 1);
        for endless in [start.last().unwrap(), "data: more", ": comment\n"] {
            let chunks =
                start.iter().map(String::as_str).chain(std::iter::repeat_n(endless, 20_000));
            assert_eq!(
                read_sse(wire, chunks).unwrap_err().to_string(),
                "the response is past the limit of 100000 bytes"
            );
        }
        let body = fixture(format, "json");
        assert!(wire.max_bytes(body.len()).read(&body).is_ok());
        assert_eq!(
            wire.max_bytes(body.len() - 1).read(&body).unwrap_err().kind(),
            ErrorKind::Limit
        );
        assert_eq!(wire.max_bytes(1).stream().event("{}").unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn endless_calls_meet_the_limit_on_parts() {
    for format in ALL {
        let error =
            Wire::new(format).read(response(format, &vec![("commit", "{}"); 10_001])).unwrap_err();
        assert_eq!(
            error.to_string(),
            "the response is past the limit of 10000 calls and content blocks"
        );
    }
}

#[test]
fn a_huge_index_is_only_a_key() {
    for format in FORMATS {
        let mut events = events(format);
        for event in &mut events {
            let places = ["/choices/0/delta/tool_calls/0/index", "/output_index", "/index"]
                .map(String::from);
            let bedrock = ["Start", "Delta", "Stop"]
                .map(|kind| format!("/contentBlock{kind}/contentBlockIndex"));
            for place in places.iter().chain(&bedrock) {
                if let Some(index) = event.pointer_mut(place) {
                    *index = (u64::MAX - index.as_u64().unwrap()).into();
                }
            }
        }
        assert_eq!(
            read_events(format, &events),
            read_sse(Wire::new(format), [fixture(format, "sse")])
        );
    }
}

//! Recorded conversations, against the verdicts of a separate script.

use std::{fs, path::Path};

use serde_json::json;

use super::*;

/// The line that was found and the one that is expected, for each conversation of both domains.
fn found_and_expected(policy_suffix: &str, verdicts: &str) -> Vec<(Value, Value)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/conversations");
    let mut all = Vec::new();
    for domain in ["retail", "airline"] {
        let log = File::open(folder.join(format!("{domain}.jsonl"))).unwrap();
        let (report, skipped) = run(&format!("{domain}{policy_suffix} --json"), log);
        assert_eq!(skipped, []);
        let expected = fs::read_to_string(folder.join(format!("{domain}.{verdicts}.jsonl")));
        let (found, expected) = (values(&report), values(&expected.unwrap()));
        assert_eq!(found.len(), expected.len());
        all.extend(found.into_iter().zip(expected));
    }
    assert_eq!(all.len(), 348);
    all
}

#[test]
#[ignore = "needs ../shared"]
fn the_basic_policies_give_the_expected_violations() {
    let lines = found_and_expected("", "expected");
    lines.iter().for_each(|(found, expected)| assert_eq!(found, expected));
    assert_eq!(lines.iter().filter(|(found, _)| found["violations"] != json!([])).count(), 18);
}

#[test]
#[ignore = "needs ../shared"]
fn the_full_policies_flag_the_expected_calls() {
    let calls = |line: &Value| {
        let violations = line["violations"].as_array().unwrap().iter();
        json!([line["id"], Vec::from_iter(violations.map(|it| [&it["call"], &it["tool"]]))])
    };
    for (found, expected) in found_and_expected("-full", "full") {
        assert_eq!(calls(&found), calls(&expected), "{found} against {expected}");
    }
}

//! `audit`. The shared reader's own tests are those of the `audit` example.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Folder, assert_has, finish, utf16};

const ONCE: &str = "[tools.pay]\nmax_calls = '1 per id'";

/// A conversation in OpenAI's Chat format, from each call's tool, arguments and result.
fn chat(calls: &[(&str, Value, &str)]) -> String {
    let messages = calls.iter().flat_map(|(name, arguments, result)| {
        let call =
            json!({ "id": "c", "function": { "name": name, "arguments": arguments.to_string() } });
        [
            json!({ "role": "assistant", "tool_calls": [call] }),
            json!({ "role": "tool", "tool_call_id": "c", "content": result }),
        ]
    });
    json!({ "id": "x", "messages": messages.collect::<Vec<_>>() }).to_string()
}

/// Each violation in the log, as `call tool rule`.
pub fn violations(folder: &Folder, log: &str) -> Vec<String> {
    let ran = folder.run(&format!("audit p.toml {log} --json"));
    let lines = ran.out.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let found = lines.flat_map(|line| line["violations"].as_array().unwrap().clone());
    let found: Vec<_> = found
        .map(|it| format!("{} {} {}", it["call"], it["tool"], it["rule"]).replace('"', ""))
        .collect();
    assert_eq!((ran.status, &*ran.err), (i32::from(!found.is_empty()), ""));
    found
}

fn audit(policy: &str, log: impl AsRef<[u8]>) -> Vec<String> {
    let folder = Folder::new(policy);
    folder.write("log", log);
    violations(&folder, "log")
}

#[test]
#[ignore = "needs ../shared"]
fn the_recorded_conversations_give_the_expected_lines() {
    let shared = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/conversations");
    for domain in ["retail", "airline"] {
        let file = |ending: &str| shared.join(format!("{domain}.{ending}"));
        let ran =
            finish(Folder::new("").command("audit --json").args([file("toml"), file("jsonl")]));
        assert_eq!((ran.status, &*ran.err), (1, ""));
        assert_eq!(ran.out, fs::read_to_string(file("expected.jsonl")).unwrap());
    }
}

#[test]
fn each_format_is_recognised_line_by_line() {
    let input = json!({ "id": 7 });
    let turns = [
        (
            "messages",
            json!([
                { "role": "assistant", "tool_calls": [{ "id": "c", "function": { "name": "pay", "arguments": "{\"id\":7}" } }] },
                { "role": "tool", "tool_call_id": "c", "content": "ok" },
            ]),
        ),
        (
            "input",
            json!([
                { "type": "function_call", "call_id": "c", "name": "pay", "arguments": "{\"id\":7}" },
                { "type": "function_call_output", "call_id": "c", "output": "ok" },
            ]),
        ),
        (
            "messages",
            json!([
                { "role": "assistant", "content": [{ "type": "tool_use", "id": "c", "name": "pay", "input": input }] },
                { "role": "user", "content": [{ "type": "tool_result", "tool_use_id": "c", "content": "ok" }] },
            ]),
        ),
        (
            "contents",
            json!([
                { "role": "model", "parts": [{ "functionCall": { "name": "pay", "args": input } }] },
                { "role": "user", "parts": [{ "functionResponse": { "name": "pay", "response": { "output": "ok" } } }] },
            ]),
        ),
        (
            "messages",
            json!([
                { "role": "assistant", "content": [{ "toolUse": { "toolUseId": "c", "name": "pay", "input": input } }] },
                { "role": "user", "content": [{ "toolResult": { "toolUseId": "c", "content": [{ "text": "ok" }] } }] },
            ]),
        ),
        (
            "messages",
            json!([
                { "role": "assistant", "content": [{ "type": "tool-call", "toolCallId": "c", "toolName": "pay", "input": input }] },
                { "role": "tool", "content": [{ "type": "tool-result", "toolCallId": "c", "output": { "type": "text", "value": "ok" } }] },
            ]),
        ),
    ];
    let lines = turns.iter().flat_map(|(field, turn)| {
        let twice = json!([turn[0], turn[1], turn[0], turn[1]]);
        [format!("{}\n", json!({ *field: twice })), format!("{twice}\n")]
    });
    let log: String = lines.collect();
    assert_eq!(audit(ONCE, &log), ["1 pay max_calls"; 12]);
    assert_eq!(audit(ONCE, utf16(&log.replace('\n', "\r\n"), u16::to_le_bytes)).len(), 12);
}

#[test]
fn windows_go_by_the_times_in_the_messages() {
    let message = |time: Value| {
        let call = json!({ "type": "tool-pay", "toolCallId": "c", "state": "output-available", "input": {}, "output": "ok" });
        json!({ "role": "assistant", "metadata": { "createdAt": time }, "parts": [call] })
    };
    // 10:00, 11:01, 11:30, 12:31 and 12:32 UTC.
    let times = [
        json!("2026-01-01T10:00:00.000Z"),
        json!("2026-01-01T06:01:00-05:00"),
        json!("2026-01-01T17:00:00+05:30"),
        json!(1_767_270_660_000_u64),
        json!(1_767_270_720),
    ];
    let policy = "[tools.pay]\nmax_calls = '1 within 1h'";
    assert_eq!(
        audit(policy, json!(times.map(message)).to_string()),
        ["2 pay max_calls", "4 pay max_calls"]
    );
    assert_eq!(audit(policy, json!([message(Value::Null)]).to_string()), ["0 pay max_calls"]);
}

#[test]
fn others_paths_and_checks_are_judged_as_in_the_proxy() {
    let policy = "others = 'allow'\npaths = 'path'\nroot = '/w'\n[tools.end]\nnext = []\n\
        [tools.write]\nmax_calls = '1 per path'\ncheck = 'input.size + 1 <= 10'";
    let log = chat(&[
        ("think", json!({}), "ok"),
        ("write", json!({ "path": "a/../b", "size": 9 }), "ok"),
        ("write", json!({ "path": "/w/b", "size": 1 }), "ok"),
        ("write", json!({ "path": "c", "size": 9.5 }), "Error: no"),
        ("write", json!({ "path": "c" }), "ok"),
        ("end", json!({}), "ok"),
        ("think", json!({}), "ok"),
    ]);
    assert_eq!(
        audit(policy, log),
        ["2 write max_calls", "3 write check", "4 write check", "6 think order"]
    );
}

#[test]
fn the_report_ends_with_a_table_by_rule_and_tool() {
    let folder = Folder::new(format!("{ONCE}\ncheck = 'input.id < 5 else approval'"));
    let pay = |id| ("pay", json!({ "id": id }), "ok");
    folder.write("log", chat(&[pay(1), pay(1), pay(1), pay(9), ("fly", json!({}), "ok")]));
    let ran = folder.run("audit p.toml log");
    assert_has(
        &ran.out,
        "  call 3, pay [check, would ask for approval]: it must satisfy `input.id < 5`\n",
    );
    assert_has(&ran.out, "  call 4, fly [unknown_tool]: the policy has no table for it\n");
    let end = "
1 conversation, 5 calls: 3 violations in 1 conversation, 1 reason for approval

rule          tool  violations
max_calls     pay            2
unknown_tool  fly            1
";
    assert!(ran.out.ends_with(end), "{}", ran.out);
    assert_has(
        folder.run("audit p.toml log --json").out,
        r#""approvals": [{"call": 3, "tool": "pay", "rule": "check"}]}"#,
    );
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_audited() {
    let (folder, good) = (Folder::new(ONCE), chat(&[("pay", json!({ "id": 1 }), "ok")]));
    folder.write("log", format!("{good}\n{}\n{{\"toolroute_log\":2}}\n{good}{good}", &good[..40]));
    folder.write("empty", "");
    let ran = folder.run("audit p.toml absent log empty");
    assert_eq!(
        (ran.status, &*ran.out),
        (2, "3 conversations, 3 calls: 0 violations in 0 conversations, 4 unreadable\n")
    );
    for says in [
        "absent: ",
        "log:2: the conversation is cut short",
        "log:3: it has format version 2",
        "empty: the log holds no",
    ] {
        assert_has(&ran.err, says);
    }
}

#[test]
fn a_log_with_a_message_on_each_line_gets_one_error() {
    let (folder, whole) = (Folder::new(ONCE), chat(&[("pay", json!({ "id": 1 }), "ok")]));
    let messages = serde_json::from_str::<Value>(&whole).unwrap()["messages"].take();
    let lines = format!("{}\n{}\n", messages[0], messages[1]).repeat(3);
    folder.write("log", format!("{whole}\n{lines}{whole}"));
    let ran = folder.run("audit p.toml log");
    let error = "error: log:2: found 6 messages outside any conversation; \
        put the messages of each conversation in one JSON list\n";
    assert_eq!((ran.status, &*ran.err), (2, error));
    assert_has(ran.out, "2 conversations, 2 calls");
}

#[test]
fn standard_input_is_a_log_and_the_error_prefix_can_be_chosen() {
    let folder = Folder::new(ONCE);
    folder.write(
        "log",
        chat(&[("pay", json!({ "id": 1 }), "FAILED"), ("pay", json!({ "id": 1 }), "ok")]),
    );
    let status = |words| {
        finish(folder.command(words).stdin(fs::File::open(folder.path("log")).unwrap())).status
    };
    assert_eq!([status("audit p.toml -"), status("audit p.toml - --error-prefix FAILED")], [1, 0]);
}

#[test]
fn a_wrapped_name_is_judged_as_its_tool() {
    let calls = ["b", "/w/a/../b"].map(|path| ("functions.pay", json!({ "path": path }), "ok"));
    for others in ["allow", "refuse"] {
        let rules = "paths = 'path'\nroot = '/w'\n[tools.pay]\nmax_calls = '1 per path'";
        assert_eq!(
            audit(&format!("others = '{others}'\n{rules}"), chat(&calls)),
            ["1 pay max_calls"]
        );
    }
}

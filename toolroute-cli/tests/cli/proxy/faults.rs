//! Servers that die, hang or misbehave.

use std::io::Write;

use serde_json::{Value, json};

use super::rig::{POLICY, Rig, call, text};
use crate::support::{Folder, assert_has};

/// A child of the server that ends only by `SIGKILL`.
const STUBBORN: &str = "(trap '' TERM; exec sleep 120) >/dev/null &";

#[test]
fn a_server_that_cannot_start_is_named() {
    let ran = Folder::new(POLICY).run("proxy p.toml -- ./no-such-server");
    assert_eq!(ran.status, 2);
    assert_has(ran.err, "cannot start `./no-such-server`");
}

#[test]
fn a_server_that_dies_leaves_no_request_unanswered() {
    // In the second, its child keeps its output open.
    for prelude in ["read line; exit 3", "sleep 120 & read line; exit 3"] {
        let folder = Folder::new(POLICY);
        let mut rig = Rig::with_prelude(&folder, "proxy p.toml", prelude);
        rig.client_says(call(1, "pay", json!({})));
        rig.assert_error(1, "the call was not run: the server has ended (exit status: 3)");
        assert_eq!(rig.ends(), (2, "error: the server has ended (exit status: 3)\n".into()));
    }
}

#[test]
fn a_server_that_closes_its_output_fails_running_and_waiting_calls() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--log log");
    rig.send(call(1, "pay", json!({})));
    rig.client_says(call(2, "pay", json!({})));
    rig.assert_quiet();
    rig.from_server = None;
    rig.assert_error(1, "toolroute: the server has closed its output");
    rig.assert_error(2, "the call was not run");
    assert_eq!(rig.ends().0, 2);
    assert_has(folder.read("log"), r#""call":0,"outcome":"interrupted""#);
}

#[test]
fn a_call_that_hangs_is_answered_cancelled_and_counted() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--timeout 2");
    rig.send(json!({ "id": 9, "method": "subscriptions/listen" }));
    rig.send(call(1, "pay", json!({})));
    rig.assert_error(1, "no answer for 2 s");
    assert_eq!(rig.server_hears()["params"]["requestId"], 1);
    rig.server_says(json!({ "id": 1, "result": { "isError": true } }));
    rig.assert_quiet();
    rig.refuses("pay", json!({}), "limit of 1");
}

#[test]
fn a_server_that_waits_for_the_client_is_not_hanging() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--timeout 2");
    rig.send(call(1, "pay", json!({})));
    rig.server_says(json!({ "id": 1, "method": "elicitation/create" }));
    rig.client_hears();
    std::thread::sleep(std::time::Duration::from_millis(2500));
    rig.send(json!({ "id": 1, "result": {} }));
    rig.reply(1, text("ok"));
}

#[test]
fn a_server_that_never_reads_does_not_block_the_proxy() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::with_prelude(&folder, "proxy p.toml --timeout 0.5", "exec sleep 120");
    rig.client_says(
        json!({ "id": 1, "method": "initialize", "params": { "x": "x".repeat(1 << 20) } }),
    );
    rig.assert_error(1, "no answer");
    rig.client_says(call(2, "pay", json!({})));
    rig.assert_error(2, "did not list its tools");
    rig.leave();
}

#[test]
fn noise_goes_to_standard_error_and_not_to_the_client() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.from_server
        .as_mut()
        .unwrap()
        .write_all(b"\x1b[1mready\n\n{\"level\":\"info\"}\ncaf\xE9\n")
        .unwrap();
    rig.runs("pay", json!({}));
    let errors = rig.leave();
    assert_eq!(errors.matches("no JSON-RPC message").count(), 3, "{errors}");
    assert_has(errors, r"\u{1b}[1mready");
}

#[test]
fn a_line_past_the_limit_is_an_error_that_names_the_limit() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--max-line 1000");
    rig.client_says(call(1, "pay", json!({ "path": "x".repeat(5000) })));
    rig.assert_error(Value::Null, "the client sent a line of more than 1000 bytes");
    rig.send(call(2, "pay", json!({})));
    rig.server_says(json!({ "id": 2, "result": text(&"x".repeat(1000)) }));
    rig.assert_error(2, "the server sent a line of more than 1000 bytes");
    assert_eq!(rig.ends().0, 2);
}

#[test]
fn no_child_is_left_whether_the_proxy_ends_or_is_killed() {
    for is_killed in [false, true] {
        let folder = Folder::new(POLICY);
        let mut rig = Rig::with_prelude(&folder, "proxy p.toml", STUBBORN);
        rig.assert_quiet();
        if is_killed {
            rig.process.kill().unwrap();
        }
        rig.to_proxy = None;
        assert_eq!(rig.last_words(), "");
    }
}

#[test]
fn a_request_that_comes_while_the_proxy_stops_is_told_why() {
    let folder = Folder::new(POLICY);
    // This server takes a second to stop.
    let mut rig = Rig::with_prelude(&folder, "proxy p.toml", "read line; exec sleep 120 >&-");
    for id in [1, 2] {
        rig.client_says(json!({ "id": id, "method": "ping" }));
        rig.assert_error(id, "the server has closed its output");
    }
}

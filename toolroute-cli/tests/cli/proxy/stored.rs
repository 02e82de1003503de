//! The state file and the log. Their fixtures are never written again: a change needs a new version.

use std::time::Duration;
use std::{fs, thread};

use serde_json::{Value, json};

use super::rig::{POLICY, Rig, call, text};
use crate::audit::violations;
use crate::support::{Folder, assert_has};

const STATE_V1: &str = include_str!("../../fixtures/state-v1.json");
const LOG_V1: &str = include_str!("../../fixtures/log-v1.jsonl");

#[test]
fn a_run_goes_on_after_a_restart() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--state state --log log");
    rig.runs("read", json!({ "path": "a" }));
    rig.send(call(1, "read", json!({ "path": "b" })));
    rig.send(call(2, "read", json!({ "path": "c" })));
    rig.kill();
    let mut rig = Rig::ready(&folder, "--state state --log log");
    rig.runs("edit", json!({ "path": "a" }));
    rig.refuses("edit", json!({ "path": "c" }), "`read`");
    rig.runs("read", json!({ "path": "c" }));
    rig.runs("edit", json!({ "path": "c" }));
    rig.leave();
    assert_eq!(violations(&folder, "log"), ["4 edit requires"]);
}

#[test]
fn a_kill_at_any_moment_never_lets_a_once_only_call_run_twice() {
    let folder = Folder::new("[tools.pay]\nmax_calls = '1 per n'");
    let mut sent = Vec::new();
    for n in 0..=12 {
        let mut rig = Rig::ready(&folder, "--state state");
        for earlier in &sent {
            rig.refuses("pay", json!({ "n": earlier }), "limit of 1");
        }
        rig.client_says(call(1, "pay", json!({ "n": n })));
        // From at once, through the save, to after the call has arrived.
        if n == 12 {
            assert_eq!(rig.server_hears()["id"], 1);
        }
        thread::sleep(Duration::from_micros(n * n * n * 10));
        if !rig.kill().is_empty() || n == 12 {
            sent.push(n);
        }
    }
    Rig::ready(&folder, "--state state").refuses("pay", json!({ "n": 12 }), "limit of 1");
}

#[test]
fn a_second_proxy_on_the_same_file_is_refused() {
    let folder = Folder::new(POLICY);
    std::os::unix::fs::symlink("state", folder.path("link")).unwrap();
    let _first = Rig::ready(&folder, "--state link");
    for name in ["state", "link"] {
        let ran = folder.run(&format!("proxy p.toml --state {name} -- true"));
        assert_eq!(ran.status, 2);
        assert_has(ran.err, "another proxy is using it");
    }
}

#[test]
fn a_call_that_cannot_be_saved_is_not_sent() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--state state");
    fs::create_dir(folder.path("state.new")).unwrap();
    rig.client_says(call(1, "pay", json!({})));
    rig.assert_error(1, "the call was not run: cannot save the run");
    assert_eq!(rig.process.wait().unwrap().code(), Some(2));
    assert_eq!(rig.kill(), [""; 0]);
}

#[test]
fn a_state_file_that_cannot_be_used_is_an_error_and_is_left_alone() {
    for (state, says) in [
        (STATE_V1[..60].to_owned(), "damaged"),
        ("{}".to_owned(), "some other file"),
        (STATE_V1.replace(r#""toolroute_state":1"#, r#""toolroute_state":2"#), "format version 2"),
        (STATE_V1.replace(r#""policy""#, r#""shop""#), "`shop`"),
    ] {
        let folder = Folder::new(POLICY);
        folder.write("state", &state);
        let ran = folder.run("proxy p.toml --state state -- true");
        assert_eq!((ran.status, folder.read("state")), (2, state));
        assert_has(ran.err, says);
    }
}

/// It was killed inside `pay`, after reading `a` and `b` and editing `a`.
#[test]
fn a_state_file_of_version_1_opens_whole() {
    let folder = Folder::new(POLICY);
    folder.write("state", STATE_V1);
    folder.write("log", LOG_V1);
    let mut rig = Rig::ready(&folder, "--state state --log log");
    rig.refuses("pay", json!({}), "limit of 1");
    rig.refuses("edit", json!({ "path": "a" }), "ran after");
    rig.runs("edit", json!({ "path": "b" }));
    rig.leave();
    assert_eq!(violations(&folder, "log")[2..], ["8 pay max_calls", "9 edit requires"]);
}

/// A run in warn mode that stopped, and then the run of the state fixture.
#[test]
fn a_log_of_version_1_is_audited_with_its_times() {
    let folder = Folder::new(POLICY);
    folder.write("log", LOG_V1);
    assert_eq!(violations(&folder, "log"), ["1 pay max_calls", "0 edit requires"]);
    let timed = "others = 'allow'\n[tools.pay]\nmax_calls = '1 within 1s'";
    folder.write("p.toml", timed);
    assert_eq!(violations(&folder, "log"), [""; 0]);
    folder.write("p.toml", timed.replace("1s", "1m"));
    assert_eq!(violations(&folder, "log"), ["1 pay max_calls"]);
}

#[test]
fn warn_mode_runs_everything_and_its_log_shows_what_would_be_refused() {
    let folder = Folder::new(format!("{POLICY}approval = true"));
    let mut rig = Rig::ready(&folder, "--warn --log log");
    rig.runs("edit", json!({ "path": "a" }));
    rig.runs("edit", json!({}));
    rig.runs("new\ntool", json!({}));
    rig.runs("pay", json!({}));
    rig.exchange(call(1, "pay", json!({})), text("paid"));
    let errors = rig.leave();
    assert_has(&errors, "warning: `edit` breaks a rule [requires]");
    assert_has(&errors, "warning: `new\\ntool` breaks a rule [unknown_tool]");
    assert_has(&errors, "`pay` would have needed approval");
    let expected =
        ["0 edit requires", "1 edit arguments", r"2 new\\ntool unknown_tool", "4 pay max_calls"];
    assert_eq!(violations(&folder, "log"), expected);
    let log = folder.read("log");
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        (&lines[9]["broke"][0]["rule"], &lines[10]["result"]),
        (&json!("max_calls"), &json!("paid"))
    );
}

#[test]
fn an_audit_tells_a_refused_call_from_one_that_ran() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--log log");
    rig.refuses("edit", json!({ "path": "a" }), "`read`");
    rig.leave();
    let mut rig = Rig::ready(&folder, "--log log --warn");
    rig.runs("edit", json!({ "path": "a" }));
    rig.leave();
    let ran = folder.run("audit p.toml log");
    let marks: Vec<_> = ran.out.lines().filter_map(|line| Some(line.split_once("]:")?.0)).collect();
    assert_eq!(
        marks,
        ["  call 0, edit [requires, refused by the proxy", "  call 0, edit [requires"]
    );
    assert_eq!(ran.status, 1);
    assert_eq!(violations(&folder, "log"), ["0 edit requires"; 2]);
}

#[test]
fn a_line_that_a_crash_cut_short_spoils_no_other() {
    let folder = Folder::new(POLICY);
    folder.write("log", &LOG_V1[..30]);
    let mut rig = Rig::ready(&folder, "--log log");
    rig.runs("pay", json!({}));
    rig.leave();
    assert_has(
        folder.run("audit p.toml log").out,
        "1 conversation, 1 call: 0 violations in 0 conversations, 1 unreadable",
    );
}

#[test]
fn a_log_is_never_appended_to_some_other_file() {
    let folder = Folder::new(POLICY);
    for options in ["--log p.toml", "--state both --log both"] {
        let ran = folder.run(&format!("proxy p.toml {options} -- true"));
        assert_eq!((ran.status, &*folder.read("p.toml")), (2, POLICY));
        assert_has(ran.err, "it is some other file");
    }
}

#[test]
fn an_audit_lists_calls_in_order_and_counts_those_of_tools_without_a_table() {
    let rules = "[tools.pay]\nmax_calls = '1 else approval'\n[tools.edit]\nrequires = 'pay(n)'";
    let folder = Folder::new(format!("others = 'allow'\n{rules}"));
    let mut rig = Rig::ready(&folder, "--warn --log log");
    for (tool, n) in [("pay", 1), ("pay", 1), ("edit", 2), ("read", 0)] {
        rig.runs(tool, json!({ "n": n }));
    }
    rig.leave();
    let out = folder.run("audit p.toml log").out;
    assert!(out.find("call 1, pay").unwrap() < out.find("call 2, edit").unwrap(), "{out}");
    assert_has(out, "1 call went to tools that the policy has no table for");
}

//! Calls that arrive without waiting for each other.

use serde_json::json;

use super::rig::{POLICY, Rig, call, cancel, text};
use crate::support::Folder;

#[test]
fn calls_are_judged_in_order_of_arrival() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    for (id, name) in (1..).zip(["edit", "read", "edit", "edit", "pay", "pay"]) {
        rig.client_says(call(id, name, json!({ "path": "a" })));
    }
    rig.assert_refused(1, "`read`");
    for id in [2, 3, 5] {
        assert_eq!(rig.server_hears()["id"], id);
        rig.assert_quiet();
        rig.reply(id, text("ok"));
        if id > 2 {
            rig.assert_refused(id + 1, "was not run");
        }
    }
}

#[test]
fn read_only_calls_overlap_and_none_overtakes_another_call() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    let at = |id, name, path| call(id, name, json!({ "path": path }));
    for (id, path) in [(1, "a"), (2, "b"), (3, "c")] {
        rig.send(at(id, "read", path));
    }
    rig.client_says(at(4, "edit", "c"));
    rig.client_says(at(5, "read", "d"));
    rig.reply(3, text("ok"));
    rig.send(cancel(2));
    rig.assert_quiet();
    rig.reply(1, text("ok"));
    for id in [4, 5] {
        assert_eq!(rig.server_hears()["id"], id);
        rig.reply(id, text("ok"));
    }
    rig.runs("edit", json!({ "path": "a" }));
    rig.refuses("edit", json!({ "path": "b" }), "`read`");
}

#[test]
fn a_read_only_call_waits_for_one_that_its_rules_read() {
    let folder = Folder::new("[tools.read]\nread_only = true\nmax_calls = 1");
    let mut rig = Rig::ready(&folder, "");
    rig.send(call(1, "read", json!({})));
    rig.client_says(call(2, "read", json!({})));
    rig.assert_quiet();
    rig.reply(1, json!({ "isError": true }));
    assert_eq!(rig.server_hears()["id"], 2);
}

#[test]
fn a_cancelled_call_counts_only_if_it_was_sent() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.send(call(1, "read", json!({ "path": "a" })));
    rig.client_says(call(2, "pay", json!({})));
    rig.client_says(cancel(2));
    rig.assert_quiet();
    rig.reply(1, text("ok"));
    rig.send(call(3, "pay", json!({})));
    rig.send(cancel(3));
    rig.refuses("pay", json!({}), "limit of 1");
}

#[test]
fn no_response_can_pass_for_that_of_another_request() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.send(call(1, "read", json!({ "path": "a" })));
    rig.client_says(r#"{"id":1.0,"method":"ping"}"#);
    rig.assert_error(1.0, "earlier request with this `id`");
    rig.send(cancel(1));
    rig.client_says(call(1, "read", json!({ "path": "b" })));
    rig.assert_error(1, "earlier request with this `id`");
    rig.server_says(json!({ "id": 1, "result": text("late") }));
    rig.assert_quiet();
    rig.refuses("edit", json!({ "path": "a" }), "`read`");
}

#[test]
fn a_client_that_closes_its_input_still_gets_its_answers() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.send(call(1, "pay", json!({})));
    rig.client_says(call(2, "pay", json!({})));
    rig.to_proxy = None;
    rig.reply(1, text("ok"));
    rig.assert_refused(2, "limit of 1");
    assert_eq!(rig.ends().0, 0);
}

//! A call that asks for input, or becomes a task, is one call.

use serde_json::{Value, json};

use super::rig::{POLICY, Rig, call, modern, text};
use crate::support::Folder;

fn needs_input(state: Value) -> Value {
    json!({ "resultType": "input_required", "inputRequests": {}, "requestState": state })
}

fn repeat(id: u64, n: u64, state: Value) -> Value {
    let mut request = modern(call(id, "pay", json!({ "n": n })), json!({}));
    request["params"]["requestState"] = state;
    request["params"]["inputResponses"] = json!({});
    request
}

fn about_task(id: u64, method: &str) -> Value {
    json!({ "id": id, "method": method, "params": { "taskId": "t" } })
}

#[test]
fn a_call_that_asks_for_input_counts_once_and_keeps_its_place() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.exchange(modern(call(1, "pay", json!({ "n": 1 })), json!({})), needs_input(json!("s")));
    // Neither of these continues it.
    rig.client_says(repeat(2, 1000, json!("s")));
    rig.client_says(repeat(3, 1, json!("other")));
    rig.exchange(repeat(4, 1, json!("s")), needs_input(Value::Null));
    rig.exchange(repeat(5, 1, Value::Null), text("ok"));
    rig.assert_refused(2, "limit of 1");
    rig.assert_refused(3, "limit of 1");
    rig.client_says(repeat(6, 1, json!("s")));
    rig.assert_refused(6, "limit of 1");
}

#[test]
fn a_call_that_the_client_leaves_is_interrupted_once_another_waits() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--patience 0.2");
    rig.exchange(call(1, "read", json!({ "path": "a" })), needs_input(json!("s")));
    rig.refuses("edit", json!({ "path": "a" }), "`read`");
    rig.exchange(
        call(2, "pay", json!({})),
        json!({ "resultType": "task", "taskId": "t", "status": "working" }),
    );
    rig.refuses("pay", json!({}), "limit of 1");
}

#[test]
fn a_task_of_2025_ends_with_its_result() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    let as_task = |id, name| {
        let mut request = call(id, name, json!({ "path": "a" }));
        request["params"]["task"] = json!({});
        request
    };
    rig.client_says(as_task(1, "edit"));
    rig.assert_error(1, "`edit` was not run");
    rig.exchange(as_task(2, "read"), json!({ "task": { "taskId": "t", "status": "working" } }));
    rig.client_says(call(3, "edit", json!({ "path": "a" })));
    rig.exchange(about_task(4, "tasks/get"), json!({ "taskId": "t", "status": "completed" }));
    rig.exchange(about_task(5, "tasks/result"), text("ok"));
    assert_eq!(rig.server_hears()["id"], 3);
}

#[test]
fn a_task_of_2026_ends_as_its_state_says() {
    for (status, result, may_repeat) in [
        ("completed", text("ok"), false),
        ("completed", json!({ "isError": true }), true),
        ("failed", Value::Null, true),
        ("cancelled", Value::Null, false),
    ] {
        for is_polled in [true, false] {
            let folder = Folder::new(POLICY);
            let mut rig = Rig::ready(&folder, "");
            rig.exchange(
                call(1, "pay", json!({})),
                json!({ "resultType": "task", "taskId": "t", "status": "working" }),
            );
            let state = json!({ "taskId": "t", "status": status, "result": result });
            if is_polled {
                rig.exchange(about_task(2, "tasks/get"), state);
            } else {
                rig.server_says(json!({ "method": "notifications/tasks", "params": state }));
                rig.client_hears();
            }
            match may_repeat {
                true => rig.runs("pay", json!({})),
                false => rig.refuses("pay", json!({}), "limit of 1"),
            }
        }
    }
}

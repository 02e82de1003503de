//! Asking a person, in both ways that the protocol has.

use serde_json::{Value, json};

use super::rig::{Rig, call, cancel, modern, text};
use crate::support::{Folder, assert_has};

const POLICY: &str = "
[tools.read]
[tools.pay]
approval = true
max_calls = 1
[tools.edit]
check = 'input.n < 5 else approval'
not_after = 'read else approval'
";

fn yes() -> Value {
    json!({ "action": "accept", "content": { "approve": true } })
}

fn with_forms(id: u64, name: &str, n: u64) -> Value {
    modern(call(id, name, json!({ "n": n })), json!({ "elicitation": { "form": {} } }))
}

/// Sends a call, and returns the result that asks about it.
fn asked(rig: &mut Rig, request: Value) -> Value {
    rig.client_says(request);
    let result = rig.client_hears()["result"].clone();
    assert_eq!(result["resultType"], "input_required", "{result}");
    result
}

fn answered(mut request: Value, question: &Value, answer: Value) -> Value {
    request["params"]["requestState"] = question["requestState"].clone();
    request["params"]["inputResponses"] = json!({ "approve": answer });
    request
}

#[test]
fn only_a_plain_yes_runs_the_call_and_later_calls_wait() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    for (member, answer, says) in [
        ("result", json!({ "action": "decline" }), "declined"),
        ("result", json!({ "action": "cancel" }), "dismissed"),
        ("result", json!({ "action": "accept" }), "did not set `approve`"),
        ("result", json!({ "action": "accept", "content": { "approve": false } }), "declined"),
        ("error", json!({ "code": 1, "message": "no screen" }), "no screen"),
    ] {
        rig.client_says(call(1, "pay", json!({})));
        let id = &rig.client_hears()["id"];
        rig.client_says(json!({ "id": id, member: answer }));
        rig.assert_refused(1, says);
    }
    let request = call(2, "pay", json!({ "path": "a\u{202e}b" }));
    rig.client_says(&request);
    rig.client_says(call(3, "pay", json!({})));
    let question = rig.client_hears();
    assert_eq!(
        question["params"]["message"],
        "Run `pay` with these arguments?\n{\"path\":\"a\\u202eb\"}"
    );
    rig.assert_quiet();
    rig.client_says(json!({ "id": question["id"], "result": yes() }));
    assert_eq!(rig.server_hears(), request);
    rig.reply(2, text("ok"));
    rig.assert_refused(3, "limit of 1");
}

#[test]
fn a_client_that_cannot_be_asked_is_told_why() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::start(&folder, "");
    rig.greet(json!({ "elicitation": { "url": {} } }));
    rig.runs("edit", json!({ "n": 4 }));
    rig.refuses("edit", json!({ "n": 5 }), "was not run: it needs approval, but nobody can be asked, because this client does not support form elicitation. It breaks its `check` rule: it must satisfy `input.n < 5`. Legal now");
    rig.client_says(modern(call(1, "pay", json!({})), json!({})));
    assert_eq!(rig.assert_error(1, "nobody can be asked")["code"], -32021);
}

#[test]
fn a_question_is_withdrawn_when_its_call_is_cancelled_or_time_is_up() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--timeout 3");
    for is_cancelled in [true, false] {
        rig.client_says(call(1, "pay", json!({})));
        let id = &rig.client_hears()["id"];
        if is_cancelled {
            rig.client_says(cancel(1));
        }
        assert_eq!(rig.client_hears()["params"]["requestId"], *id);
        if !is_cancelled {
            rig.assert_refused(1, "no answer came in time");
        }
        rig.client_says(json!({ "id": id, "result": yes() }));
        rig.runs("read", json!({}));
    }
}

#[test]
fn a_repeated_call_brings_its_answer_and_the_server_sees_none_of_that() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    let question = asked(&mut rig, with_forms(1, "pay", 1));
    rig.client_says(answered(with_forms(2, "pay", 1), &question, json!({ "action": "decline" })));
    rig.assert_refused(2, "declined");

    let question = asked(&mut rig, with_forms(3, "pay", 1));
    rig.runs("read", json!({}));
    // The answer is good for no other call, and only once.
    asked(&mut rig, answered(with_forms(4, "pay", 1000), &question, yes()));
    rig.client_says(answered(with_forms(5, "pay", 1), &question, yes()));
    assert_eq!(rig.server_hears(), with_forms(5, "pay", 1));
    rig.reply(5, json!({ "isError": true }));
    asked(&mut rig, answered(with_forms(6, "pay", 1), &question, yes()));
}

#[test]
fn a_rule_that_is_broken_after_the_question_is_asked_about_anew() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    let first = asked(&mut rig, with_forms(1, "edit", 9));
    rig.runs("read", json!({}));
    let second = asked(&mut rig, answered(with_forms(2, "edit", 9), &first, yes()));
    assert_has(
        &second["inputRequests"]["approve"]["params"]["message"],
        "It breaks its `not_after` rule",
    );
    rig.client_says(answered(with_forms(3, "edit", 9), &second, yes()));
    assert_eq!(rig.server_hears(), with_forms(3, "edit", 9));
}

#[test]
fn a_question_gives_no_advice_to_wait_and_its_answer_holds_as_time_passes() {
    let folder = Folder::new("[tools.pay]\nmax_calls = '1 within 50s else approval'");
    let mut rig = Rig::ready(&folder, "");
    rig.runs("pay", json!({}));
    let question = asked(&mut rig, with_forms(1, "pay", 1));
    assert_has(&question, "1 call within 50s");
    assert!(!question.to_string().contains("again in"), "{question}");
    std::thread::sleep(std::time::Duration::from_millis(1100));
    rig.client_says(answered(with_forms(2, "pay", 1), &question, yes()));
    assert_eq!(rig.server_hears()["id"], 2);
}

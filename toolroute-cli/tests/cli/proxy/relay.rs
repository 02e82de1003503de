//! What passes unchanged, what is added, and what never reaches the server.

use serde_json::{Value, json};

use super::rig::{POLICY, Rig, call, modern, text, tools};
use crate::support::{Folder, assert_has};

#[test]
fn lines_pass_byte_for_byte() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    let odd = r#"{ "z": 123456789012345678901234567890, "a": 1.50, "\u00e9": null }"#;
    for (id, method, rest) in
        [("1", "tools/call", r#""name":"pay","arguments":"#), (r#""x""#, "new/method", r#""x":"#)]
    {
        let request = format!(
            r#"{{"new": 1, "id":{id},"method":"{method}","params":{{{rest}{odd},"_meta":{odd}}}}}"#
        );
        rig.client_says(&request);
        assert_eq!(rig.server_line(), request);
        let question = format!(r#"{{"id":{id},"method":"sampling/createMessage","params":{odd}}}"#);
        let response = format!(r#"{{"result": {odd}, "id": {id}}}"#);
        rig.server_says(&question);
        assert_eq!(rig.client_line(), question);
        rig.client_says(&response);
        assert_eq!(rig.server_line(), response);
        rig.server_says(&response);
        assert_eq!(rig.client_line(), response);
    }
    assert_eq!(rig.leave(), "");
}

#[test]
fn a_list_gains_only_the_rules_in_its_descriptions() {
    let folder = Folder::new(format!("{POLICY}check = 'input.n < 5'\napproval = true\nnext = []"));
    let mut rig = Rig::ready(&folder, "");
    rig.send(json!({ "id": 1, "method": "tools/list", "params": { "cursor": "2" } }));
    let page = |edit: &str, pay: &str| {
        format!(
            r#"{{"id":1,"result":{{"ttlMs":5,"tools":[{{ "name": "read" }}, {{"name":"edit","description":"Edits.{edit}","execution":{{"z":1e400}}}},{{"name":"pay"{pay}}}]}}}}"#
        )
    };
    rig.server_says(page("", ""));
    let edit = r"\n\nIt needs an earlier success of `read` with the same `path` since the last `edit` with the same `path`.";
    let pay = r#","description":"It may not be the first step: that is `read` or `edit`. Its success ends the run. It may succeed at most once. It must pass the check `input.n < 5`. The user is asked to approve each call.""#;
    assert_eq!(rig.client_line(), page(edit, pay));
}

#[test]
fn only_a_success_meets_a_requirement() {
    let folder = Folder::new(POLICY);
    let (mut rig, a) = (Rig::ready(&folder, ""), || json!({ "path": "a" }));
    rig.refuses("edit", a(), "Error: `edit` was not run");
    rig.exchange(call(1, "read", a()), json!({ "content": [], "isError": true }));
    rig.refuses("edit", a(), "`read`");
    rig.send(call(2, "read", a()));
    rig.server_says(json!({ "id": 2, "error": { "code": -32602, "message": "no" } }));
    rig.assert_error(2, "no");
    rig.refuses("edit", a(), "`read`");
    rig.runs("read", a());
    rig.refuses("edit", json!({ "path": "b" }), "`read`");
    rig.runs("edit", a());
    rig.refuses("edit", a(), "ran after");
    rig.refuses("functions.read", a(), "no such tool");
}

#[test]
fn a_new_handshake_does_not_start_a_new_run() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.runs("pay", json!({}));
    rig.exchange(json!({ "id": 1, "method": "initialize", "params": {} }), json!({}));
    rig.client_says(modern(call(2, "pay", json!({})), json!({})));
    let result = &rig.client_hears()["result"];
    assert_eq!((&result["resultType"], &result["isError"]), (&json!("complete"), &json!(true)));
}

#[test]
fn rules_read_structured_content_or_else_text() {
    let folder = Folder::new("[tools.read]\n[tools.pay]\nrequires = 'read(output.ids[*] = n)'");
    let mut rig = Rig::ready(&folder, "");
    rig.exchange(call(1, "read", json!({})), text(r#"{"ids":[1]}"#));
    rig.exchange(
        call(2, "read", json!({})),
        json!({ "content": [{ "text": r#"{"ids":[3]}"# }], "structuredContent": { "ids": [2] } }),
    );
    rig.runs("pay", json!({ "n": 1 }));
    rig.runs("pay", json!({ "n": 2 }));
    rig.refuses("pay", json!({ "n": 3 }), "`read`");
}

#[test]
fn one_path_is_one_key_and_the_server_gets_it_as_it_was_sent() {
    let folder = Folder::new(format!(
        "paths = 'path'\nroot = '/w'\n{POLICY}check = \"!input.path.endsWith('.env')\""
    ));
    let mut rig = Rig::ready(&folder, "");
    for (read, edit) in [("a/../b", "b"), ("./c//d/", "/w/c/d"), ("/../w/e", "../w/e")] {
        rig.runs("read", json!({ "path": read }));
        rig.runs("edit", json!({ "path": edit }));
        rig.refuses("edit", json!({ "path": read }), "ran after");
    }
    rig.refuses("read", json!({ "path": "~/b" }), "absolute path");
    rig.refuses("pay", json!({ "path": "/w/.env/." }), "must satisfy");
    rig.leave();

    folder.write("p.toml", format!("paths = 'path'\n{POLICY}"));
    let mut rig = Rig::ready(&folder, "");
    rig.refuses("read", json!({ "path": "b" }), "`path` as an absolute path");
    rig.runs("read", json!({ "path": "/w/a/../b" }));
    rig.runs("edit", json!({ "path": "/w/b" }));
}

#[test]
fn a_call_that_can_be_read_in_two_ways_is_refused_even_in_warn_mode() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--warn");
    let with = |params: &str| format!(r#"{{"id":1,"method":"tools/call","params":{{{params}}}}}"#);
    for (arguments, says) in [
        (r#"{"path":"a","path":"b"}"#, "`path` is repeated"),
        (r#"{"x":[{"a":1,"\u0061":2}]}"#, "`a` is repeated"),
        (r#"{"path":"a","Path":"b"}"#, "`Path` could be taken for `path`"),
        (r#""{}""#, "must be a JSON object"),
    ] {
        rig.client_says(with(&format!(r#""name":"read","arguments":{arguments}"#)));
        rig.assert_refused(1, says);
    }
    for (line, id, says) in [
        (with(r#""name":"read","name":"pay""#), json!(1), "`name` is repeated"),
        (with(r#""name":"read","Arguments":{}"#), json!(1), "`Arguments`"),
        (with(r#""name":7"#), json!(1), "needs a `name`"),
        (
            r#"{"id":1,"method":"tools/call","method":"ping"}"#.into(),
            json!(1),
            "`method` is repeated",
        ),
        (format!("[{}]", with(r#""name":"pay""#)), json!(1), "batches"),
        ("[]".into(), Value::Null, "batches"),
        (r#"{"method":"tools/call","params":{"name":"pay"}}"#.into(), Value::Null, "needs an `id`"),
        (r#"{"id":null,"method":"tools/call"}"#.into(), Value::Null, "string or a number"),
        (with(r#""name":"pay""#).repeat(2), Value::Null, "one JSON object"),
    ] {
        rig.client_says(line);
        rig.assert_error(id, says);
    }
    rig.assert_quiet();
}

#[test]
fn a_lone_carriage_return_does_not_reach_the_server() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.client_says("{\"method\":\"x\",\"params\":\r{}\r}\r");
    assert_eq!(rig.server_line(), r#"{"method":"x","params": {} }"#);
}

#[test]
fn the_policy_is_checked_against_every_page_before_the_first_call() {
    let folder = Folder::new(POLICY);
    let (mut rig, all) = (Rig::start(&folder, ""), &tools()["tools"]);
    let request = modern(call(1, "pay", json!({})), json!({}));
    rig.client_says(&request);
    let first = rig.list(json!({ "tools": [all[0]], "nextCursor": "more" }));
    assert_eq!(first["params"], json!({ "_meta": request["params"]["_meta"] }));
    assert_eq!(rig.list(json!({ "tools": [all[1], all[2]] }))["params"]["cursor"], "more");
    assert_eq!(rig.server_hears(), request);
}

#[test]
fn a_tool_or_field_that_the_server_lacks_stops_the_proxy() {
    for (policy, says) in [
        ("others = 'allow'\n[tools.edti]\nmax_calls = 1", "no tool `edti` (did you mean `edit`?)"),
        ("[tools.pay]\nmax_calls = '1 per pth'", "`pay` has no field `pth` (did you mean `path`?)"),
        ("[tools.pay]\nmax_sum = '5 of dollars'", "no field `dollars`"),
        ("[tools.pay]\ncheck = '!has(input.froce)'", "no field `froce`"),
        (
            "[tools.read]\n[tools.pay]\nnot_after = 'read(path[*] = path)'",
            "`read` has no field `path[*]`",
        ),
    ] {
        let folder = Folder::new(policy);
        let mut rig = Rig::start(&folder, "");
        rig.client_says(call(1, "pay", json!({})));
        rig.list(tools());
        rig.assert_error(1, says);
        let (status, errors) = rig.ends();
        assert_eq!(status, 2);
        assert_has(errors, says);
    }
}

#[test]
fn others_run_unless_a_tool_with_rules_was_renamed() {
    let folder = Folder::new(format!("others = 'allow'\n{POLICY}"));
    let mut rig = Rig::ready(&folder, "");
    rig.runs("any thing", json!({}));
    rig.server_says(json!({ "method": "notifications/tools/list_changed" }));
    rig.client_hears();
    rig.client_says(call(1, "pay_v2", json!({})));
    rig.list(serde_json::from_str(&tools().to_string().replace("pay", "pay_v2")).unwrap());
    rig.assert_error(1, "no tool `pay`");
}

#[test]
fn a_server_that_cannot_list_its_tools_runs_no_call_until_it_can() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::start(&folder, "");
    rig.client_says(call(1, "pay", json!({})));
    let id = &rig.server_hears()["id"];
    rig.server_says(
        json!({ "id": id, "error": { "code": -32600, "message": "initialize first" } }),
    );
    rig.assert_error(1, "did not list its tools: initialize first");
    rig.greet(json!({}));
    rig.runs("pay", json!({}));
}

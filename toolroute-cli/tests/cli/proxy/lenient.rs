//! Calls that a lenient server would read in another way than the rules do.

use serde_json::{Value, json};

use super::rig::{Rig, call, text, tools};
use crate::audit::violations;
use crate::support::{Folder, assert_has};

const POLICY: &str = "others = 'allow'\n[tools.pay]\nmax_calls = '1 per n'\ncheck = 'input.n != 7'";

#[test]
fn an_argument_that_rules_read_must_have_the_type_in_the_servers_schema() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    rig.runs("pay", json!({ "n": 20, "path": 1 }));
    for n in [json!("7"), json!("+20"), json!(true), json!([7]), json!(7.5)] {
        rig.refuses("pay", json!({ "n": n }), "`n` must be a JSON integer");
    }
    rig.refuses("pay", json!({ "n": 7.0 }), "input.n != 7");
    rig.runs("pay", json!({ "n": 8.0 }));
}

#[test]
fn types_are_checked_through_references_and_inside_what_a_check_reads() {
    let folder = Folder::new("[tools.pay]\ncheck = 'input.items.all(it, it.n != 7)'");
    let mut rig = Rig::start(&folder, "");
    let list = json!({ "type": "array", "items": { "$ref": "#/$defs/Item" } });
    let schema = json!({
        "properties": { "items": { "anyOf": [list, { "type": "null" }] } },
        "$defs": { "Item": { "type": "object", "properties": { "n": { "type": "number" }, "any": {} } } },
    });
    rig.client_says(call(1, "pay", json!({ "items": [{ "n": 1 }, { "n": "7" }] })));
    rig.list(json!({ "tools": [{ "name": "pay", "inputSchema": schema }] }));
    rig.assert_refused(1, "`n` must be a JSON number");
    rig.refuses("pay", json!({ "items": "[]" }), "`items` must be a JSON array or null");
    rig.runs("pay", json!({ "items": [{ "n": 1, "any": "x" }] }));
}

#[test]
fn a_name_that_holds_that_of_a_tool_with_rules_is_not_one_of_the_others() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "");
    for name in ["functions.pay", "Pay", "pay "] {
        rig.refuses(name, json!({ "n": 7 }), "did you mean `pay`?");
    }
    rig.runs("unlisted", json!({}));
}

#[test]
fn warn_mode_reports_them_and_every_refusal_is_logged() {
    let folder = Folder::new(POLICY);
    let mut rig = Rig::ready(&folder, "--warn --log log");
    rig.exchange(call(1, "pay", json!({ "n": "7" })), text("ok"));
    rig.refuses("pay", json!({ "N": 7 }), "could be taken for `n`");
    let errors = rig.leave();
    assert_has(&errors, "warning: `pay` breaks a rule [arguments]");
    assert_has(&errors, "refused `pay` [arguments]");
    let log = folder.read("log");
    let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let outcomes: Vec<_> = lines.filter_map(|line| line.get("outcome").cloned()).collect();
    assert_eq!(outcomes, ["succeeded", "refused"]);
    assert_eq!(violations(&folder, "log"), ["0 pay arguments", "1 pay arguments"]);
    assert_has(
        folder.run("audit p.toml log").out,
        "[arguments, refused by the proxy]: bad arguments",
    );
}

fn edits() -> Value {
    let edit = json!({ "type": "object", "properties": { "newText": { "type": "string" } } });
    let fields =
        json!({ "edits": { "type": "array", "items": edit }, "tags": { "type": "object" } });
    json!({ "tools": [{ "name": "edit", "inputSchema": { "properties": fields } }] })
}

#[test]
fn a_misspelt_field_of_a_lists_element_stops_the_proxy() {
    for check in [
        "input.edits.all(it, !has(it.newtext))",
        "input.edits.exists(input, input['newtext'] == '')",
        "!has(input.edits[0].newtext)",
    ] {
        let folder = Folder::new(format!("[tools.edit]\ncheck = \"{check}\""));
        let mut rig = Rig::start(&folder, "");
        rig.client_says(call(1, "edit", json!({ "edits": [] })));
        rig.list(edits());
        assert_has(rig.ends().1, "no field `edits[*].newtext` (did you mean `newText`?)");
    }
}

#[test]
fn a_field_of_a_lists_element_cannot_be_sent_in_another_case() {
    let checks = "['input.edits.all(it, !has(it.newText))', 'input.tags.all(key, size(key) < 9)']";
    let folder = Folder::new(format!("[tools.edit]\ncheck = {checks}"));
    let mut rig = Rig::start(&folder, "");
    rig.client_says(call(1, "edit", json!({ "edits": [{ "NewText": "x" }], "tags": {} })));
    rig.list(edits());
    rig.assert_refused(1, "`NewText` could be taken for `newText`");
    rig.runs("edit", json!({ "edits": [{}], "tags": { "a": 1 } }));
}

#[test]
fn per_day_is_pointed_to_within() {
    let folder = Folder::new("[tools.pay]\nmax_calls = '1 per day'");
    let mut rig = Rig::start(&folder, "");
    rig.client_says(call(1, "pay", json!({})));
    rig.list(tools());
    assert_has(rig.ends().1, "write `within 1d`");
}

//! Calls that a lenient server would read in another way than the rules do.

use serde_json::{Value, json};

use super::rig::{Rig, call, text};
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
}

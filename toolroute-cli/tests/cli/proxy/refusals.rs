//! What the model is told when its call is refused.

use serde_json::json;

use super::rig::{POLICY, Rig, tools};
use crate::support::{Folder, assert_has};

#[test]
fn a_path_that_no_earlier_call_could_have_had_is_named_as_the_fault() {
    for (root, path) in [("root = '/w'", "~/a"), ("", "~/a"), ("", "a")] {
        let folder = Folder::new(format!("paths = 'path'\n{root}{POLICY}"));
        let mut rig = Rig::ready(&folder, "");
        let says = "its rules need `path` as an absolute path";
        rig.refuses("edit", json!({ "path": path }), &format!("was not run: {says}. Legal now"));
        rig.refuses("edit", json!({ "path": "/w/a" }), "`read`");
        assert_has(rig.leave(), says);
    }
}

#[test]
fn the_tools_that_others_allows_are_described_and_not_given_a_name() {
    let folder = Folder::new("others = 'allow'\n[tools.read]\n[tools.edit]\nrequires = 'read'");
    let mut rig = Rig::ready(&folder, "");
    rig.refuses("edit", json!({}), "Legal now: read, any tool without rules.");
}

#[test]
fn other_tools_are_not_offered_if_the_server_has_none() {
    let folder = Folder::new(format!("others = 'allow'{POLICY}"));
    Rig::ready(&folder, "").refuses("edit", json!({ "path": "a" }), "Legal now: read, pay.");
}

#[test]
fn a_tool_that_is_banned_or_has_no_table_is_said_not_to_be_allowed() {
    let allowed = "[tools.read]\n[tools.pay]";
    let banned = format!("others = 'allow'\n{allowed}\n[tools.edit]\ncheck = 'false'");
    for policy in [allowed, &banned] {
        let folder = Folder::new(policy);
        let mut rig = Rig::ready(&folder, "");
        let says = "Error: `edit` was not run: the policy does not allow it. Legal now: read, pay.";
        rig.refuses("edit", json!({}), says);

        rig.send(json!({ "id": 1, "method": "tools/list", "params": { "cursor": "2" } }));
        rig.server_says(json!({ "id": 1, "result": tools() }));
        let mut described = tools();
        described["tools"][1]["description"] = json!("The policy does not allow this tool.");
        assert_eq!(rig.client_hears()["result"], described);
        rig.leave();

        let mut rig = Rig::ready(&folder, "--warn");
        rig.runs("edit", json!({}));
        assert_has(rig.leave(), "]: the policy does not allow it\n");
    }
}

#[test]
fn a_policy_that_bans_every_tool_offers_none() {
    let folder = Folder::new("[tools.edit]\ncheck = 'false'");
    Rig::ready(&folder, "").refuses("edit", json!({}), "allow it. No tool is legal now.");
}

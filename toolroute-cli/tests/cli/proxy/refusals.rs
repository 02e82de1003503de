//! What the model is told when its call is refused.

use serde_json::json;

use super::rig::{POLICY, Rig};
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
    let folder = Folder::new(format!("others = 'allow'{POLICY}"));
    let mut rig = Rig::ready(&folder, "");
    rig.refuses("edit", json!({ "path": "a" }), "Legal now: read, pay, any tool without rules.");
}

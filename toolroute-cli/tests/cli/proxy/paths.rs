//! Paths that a server would take for another file than the rules do.

use serde_json::json;

use super::rig::{Rig, call, modern};
use crate::support::{Folder, assert_has};

fn with_root(root: &str) -> Folder {
    Folder::new(format!("paths = 'path'\nroot = '{root}'\n[tools.edit]\nmax_calls = '1 per path'"))
}

#[test]
fn a_client_with_roots_must_give_absolute_paths() {
    let folder = with_root("/");
    let mut rig = Rig::start(&folder, "");
    rig.greet(json!({ "roots": {} }));
    rig.refuses("edit", json!({ "path": "a" }), "absolute path, since this client can change");
    rig.runs("edit", json!({ "path": "/a" }));
}

#[test]
fn roots_that_one_request_declares_hold_for_the_later_ones() {
    let folder = with_root("/");
    let mut rig = Rig::ready(&folder, "");
    rig.runs("edit", json!({ "path": "a" }));
    rig.client_says(modern(call(1, "edit", json!({ "path": "b" })), json!({ "roots": {} })));
    rig.assert_refused(1, "absolute path");
    rig.refuses("edit", json!({ "path": "b" }), "absolute path");
}

#[test]
fn composed_and_decomposed_letters_name_one_file() {
    let folder = with_root("/");
    let mut rig = Rig::ready(&folder, "");
    rig.runs("edit", json!({ "path": "cafe\u{301}" }));
    rig.refuses("edit", json!({ "path": "/caf\u{e9}" }), "limit of 1 call");
}

#[test]
fn a_check_on_paths_cannot_have_a_decomposed_letter() {
    let tool = "[tools.edit]\ncheck = \"!input.path.endsWith('cafe\u{301}')\"";
    assert_eq!(Folder::new(tool).run("check p.toml").status, 0);
    let ran = Folder::new(format!("paths = 'path'\n{tool}")).run("check p.toml");
    assert_has(ran.err, "no path will match");
}

#[test]
fn a_root_that_is_no_folder_gets_a_warning() {
    for (root, is_warned) in [("/", false), ("/no/such/folder", true)] {
        let errors = Rig::ready(&with_root(root), "").leave();
        assert_eq!(errors.contains("is no folder here"), is_warned, "{errors}");
    }
}

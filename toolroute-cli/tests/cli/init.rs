//! `init`.

use serde_json::{Value, json};

use crate::proxy::rig::Rig;
use crate::support::{Folder, assert_has, finish};

/// The policy for a server that answers the handshake in this way, and lists one tool on each page.
fn policy_for(mut handshake: Value, tools: &[Value]) -> (String, Value) {
    let folder = Folder::new("");
    let mut rig = Rig::with_prelude(&folder, "init", "echo starting");
    handshake["id"] = rig.server_hears()["id"].clone();
    rig.server_says(&handshake);
    if handshake["error"].is_null() {
        assert_eq!(rig.server_hears()["method"], "notifications/initialized");
    }
    tools.iter().for_each(|tool| drop(rig.list(json!({ "tools": [tool], "nextCursor": "more" }))));
    let last = rig.list(json!({ "tools": [] }));
    assert_eq!(rig.ends().0, 0);
    let policy = rig.output();
    let checked = Folder::new(&policy).run("check p.toml");
    assert_eq!(checked.status, 0, "{policy}\n{}", checked.err);
    (policy, last)
}

#[test]
fn each_tool_has_its_arguments_in_comments_and_its_read_only_hint() {
    let fields = json!({
        "paths": { "type": "array", "items": { "type": "string" } },
        "tail": { "anyOf": [{ "$ref": "#/$defs/n" }, { "type": "null" }] },
    });
    let schema = json!({ "properties": fields, "required": ["paths"], "$defs": { "n": { "type": "integer" } } });
    let tools = [
        json!({ "name": "fs.read", "description": "Reads files. Use it often.", "inputSchema": schema, "annotations": { "readOnlyHint": true } }),
        json!({ "name": "write" }),
    ];
    let (policy, _) =
        policy_for(json!({ "result": { "serverInfo": { "name": "files" } } }), &tools);
    assert_has(&policy, "name = \"files\"\nothers = \"allow\"");
    let tables = "# Reads files.\n[tools.\"fs.read\"]\n# paths: array of string\n# tail: integer, optional\nread_only = true\n\n[tools.write]\n";
    assert!(policy.ends_with(tables), "{policy}");
}

#[test]
fn what_a_server_says_stays_text() {
    let odd = "x\"\r[tools.added]\n\0";
    let tools = [
        json!({ "name": odd }),
        json!({ "name": "a", "description": odd, "inputSchema": { "properties": { odd: { "type": odd } } } }),
        json!({ "name": "a" }),
    ];
    let (policy, _) = policy_for(json!({ "result": { "serverInfo": { "name": odd } } }), &tools);
    assert_eq!(
        policy.lines().filter(|line| line.starts_with('[')).collect::<Vec<_>>(),
        ["[tools.a]"]
    );
}

#[test]
fn a_server_without_a_handshake_is_asked_in_the_newer_way() {
    let (_, request) =
        policy_for(json!({ "error": { "code": -32601, "message": "unknown" } }), &[]);
    assert_eq!(request["params"]["_meta"]["io.modelcontextprotocol/protocolVersion"], "2026-07-28");
}

#[test]
fn a_server_that_ends_or_hangs_is_an_error() {
    for (script, says) in [
        ("exit 3", "(exit status: 3) before it answered `initialize`"),
        ("exec sleep 120", "in 2 s"),
    ] {
        let ran = finish(Folder::new("").command("init --timeout 2 -- sh -c").arg(script));
        assert_eq!((ran.status, &*ran.out), (2, ""));
        assert_has(ran.err, says);
    }
}

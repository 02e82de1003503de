//! A list of mine that is empty, at any depth, leaves its pairs out.

use crate::support::*;

#[test]
fn with_every_pair_left_out_any_call_of_the_tool_will_do() {
    for rule in ["read(x = xs[*])", "read(x = xs[*], y = xs[*].y) since edit"] {
        let mut run = any_order("read edit buy").requires("buy", rule).build().unwrap().run();
        let buy = r#"buy {"xs":[]}"#;
        expect_settled(
            &mut run,
            &[(buy, "requires"), (r#"read {"x":1,"y":1}"#, "ok"), (buy, "ok")],
        );
    }
}

#[test]
fn an_empty_inner_list_leaves_out_its_own_pairs_alone() {
    let rule = "read(user, order = orders[*].id, item = orders[*].items[*])";
    let mut run = any_order("read buy").requires("buy", rule).build().unwrap().run();
    expect_settled(
        &mut run,
        &[
            (r#"read {"user":1,"order":2,"item":3}"#, "ok"),
            (r#"buy {"user":1,"orders":[{"id":2,"items":[3]}]}"#, "ok"),
            (r#"buy {"user":1,"orders":[{"id":2,"items":[]}]}"#, "ok"),
            (r#"buy {"user":1,"orders":[{"id":9,"items":[]}]}"#, "requires"),
            (r#"buy {"user":1,"orders":[]}"#, "ok"),
            (r#"buy {"user":9,"orders":[]}"#, "requires"),
        ],
    );
}

#[test]
fn a_rule_has_room_for_a_key_at_each_depth_of_list() {
    let pairs = (0..12).map(|depth| format!("f{depth} = a{}.id", "[*].a".repeat(depth)));
    let rule = format!(r#"read({}) within "1h" since edit"#, Vec::from_iter(pairs).join(", "));
    assert!(any_order("read edit buy").requires("buy", &rule).build().is_ok());
}

#[test]
fn a_result_with_an_empty_list_puts_the_tool_on_offer() {
    for rule in ["list(output[*] = xs[*])", "list(x, output[*] = xs[*])"] {
        let mut run = any_order("list buy").requires("buy", rule).build().unwrap().run();
        assert_eq!(run.legal(), ["list"]);
        settle(&mut run, r#"list {"x":1}"#, "[]");
        assert_eq!(run.legal(), ["list", "buy"], "{rule}");
        expect_settled(&mut run, &[(r#"buy {"x":1,"xs":[]}"#, "ok")]);
    }
}

//! A run stops trying the keys that are used up for good. It must go on trying all the others.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use toolroute::{Graph, Options, Run, router, tool};

use crate::support::*;

fn offers(run: &Run<Graph>, tool: &str) -> bool {
    run.legal().contains(&tool)
}

#[test]
fn a_key_that_waits_for_a_call_without_keys_comes_back_with_that_call() {
    for find in ["find(x)", "find(x) since reset"] {
        let graph = any_order("reset find read login pay").requires("pay", find);
        let mut run = graph.requires("pay", "read(x) | login").build().unwrap().run();
        let calls = ["reset", r#"find {"x":1}"#, r#"read {"x":2}"#];
        expect_settled(&mut run, &calls.map(|text| (text, "ok")));
        assert!(!offers(&run, "pay"));
        expect_settled(&mut run, &[("login", "ok")]);
        assert!(offers(&run, "pay"), "{find}");
    }
}

#[test]
fn a_key_that_is_used_up_for_one_tool_is_still_tried_for_another() {
    let once = |graph: toolroute::GraphBuilder, tool| {
        graph.requires(tool, "read(x)").max_calls(tool, "1 per x")
    };
    let mut run =
        ["pay", "ship"].into_iter().fold(any_order("read pay ship"), once).build().unwrap().run();
    expect_settled(&mut run, &[(r#"read {"x":1}"#, "ok"), (r#"pay {"x":1}"#, "ok")]);
    assert_eq!(run.legal(), ["read", "ship"]);
}

fn locked() -> Run<Graph> {
    let graph =
        any_order("read lock pay").requires("pay", "read(x, y)").not_after("pay", "lock(x)");
    graph.build().unwrap().run()
}

#[test]
fn a_key_that_an_interrupted_call_holds_back_by_one_field_comes_back_when_that_is_cleared() {
    let (mut run, lock) = (locked(), r#"lock {"x":1}"#);
    expect_settled(&mut run, &[(r#"read {"x":1,"y":2}"#, "ok")]);
    interrupt(&mut run, lock);
    assert!(!offers(&run, "pay"));
    assert!(run.clear_interrupted(&call(lock)));
    assert!(offers(&run, "pay"));
}

#[test]
fn any_number_of_keys_can_be_closed_for_good_by_one_field() {
    let mut run = locked();
    expect_settled(&mut run, &[(r#"lock {"x":1}"#, "ok")]);
    for y in 0..300 {
        expect_settled(&mut run, &[(&format!(r#"read {{"x":1,"y":{y}}}"#), "ok")]);
    }
    assert!(!offers(&run, "pay"));
}

#[test]
fn a_key_comes_back_when_the_time_is_known_again() {
    for (option, rule) in [
        ("requires", r#"read(x) within "1h" | login"#),
        ("requires", r#"other(x) | read(x) within "1h""#),
        ("max_calls", r#"1 per x within "1h" else approval"#),
    ] {
        let has_time = Arc::new(AtomicBool::new(true));
        let graph = any_order("read find other login pay").requires("pay", "find(x)");
        let graph = match option {
            "requires" => graph.requires("pay", rule),
            _ => graph.max_calls("pay", rule),
        };
        let clock = has_time.clone();
        let options = Options::new().clock(move || match clock.load(Ordering::Relaxed) {
            true => second(0),
            false => SystemTime::UNIX_EPOCH - Duration::from_secs(1),
        });
        let mut run = graph.build().unwrap().run().with_options(options);
        let calls = [r#"read {"x":1}"#, r#"find {"x":1}"#, r#"other {"x":2}"#];
        expect_settled(&mut run, &calls.map(|text| (text, "ok")));
        has_time.store(false, Ordering::Relaxed);
        assert!(!offers(&run, "pay"), "{rule}");
        has_time.store(true, Ordering::Relaxed);
        assert!(offers(&run, "pay"), "{rule}");
    }
}

#[tool(next = any, check = [has_text])]
fn note(_text: Option<String>) {}

fn has_text(input: &NoteInput) -> Result<(), &'static str> {
    input.text.as_ref().map(drop).ok_or("it is empty")
}

router! { Notes { tools = [Note] } }

#[test]
fn a_check_that_refuses_no_arguments_does_not_hide_a_tool_that_takes_some() {
    assert_eq!(Notes::run().legal(), ["note"]);
}

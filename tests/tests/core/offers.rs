//! What is offered at the key limit. Long histories are in the `reference` suite.

use toolroute::{Options, Policy, Run, Status, router, tool};

use crate::shop::logged;
use crate::support::*;

logged! {
    #[tool(anytime)]
    mint() -> u8 { 1 }

    #[tool(anytime, requires = [Mint(output = coin)])]
    show(coin: u8) -> () {}

    #[tool(anytime, max_calls = 2 per coin)]
    spend(coin: u8) -> () {}

    #[tool(anytime, max_calls = 1 per (coin, other))]
    swap(coin: u8, other: u8) -> () {}

    #[tool(anytime, max_calls = 1 per owner)]
    greet(owner: String) -> () {}

    #[tool(anytime, max_calls = [1 per coin, 1 per (coin, other)])]
    melt(coin: u8, other: u8) -> () {}
}

router! { Coins { tools = [Mint, Show, Spend], entry = any, state = Log } }
router! { Mixed { tools = [Spend, Swap, Greet, Melt], entry = any, state = Log } }

const SPEND: &str = r#"spend {"coin":1}"#;

fn with_room<P: Policy<State = Log>>(policy: P, keys: usize) -> Run<P> {
    Run::new(policy, Log::default()).with_options(Options::new().max_keys(keys))
}

#[test]
fn at_the_key_limit_a_tool_is_offered_only_while_a_known_key_would_pass() {
    let mut run = with_room(Coins, 1);
    assert_eq!(run.legal(), ["mint", "spend"]);
    run.expect(&[("mint", "ok"), ("mint", "key_limit"), (SPEND, "ok")]);
    assert_eq!(run.legal(), ["show", "spend"]);
    run.expect(&[(SPEND, "ok"), (r#"spend {"coin":2}"#, "key_limit")]);
    assert_eq!(run.legal(), ["show"]);
    assert_eq!(run.with_options(Options::new().max_keys(2)).legal(), ["mint", "show", "spend"]);
}

#[test]
fn a_run_with_room_for_no_key_is_stuck_if_every_tool_needs_one() {
    assert_eq!(with_room(Coins, 0).status(), Status::Stuck);
}

#[test]
fn a_cleared_call_gives_back_its_room_and_the_tools_that_need_it() {
    let mut run = with_room(Coins, 1);
    interrupt(&mut run, SPEND);
    assert_eq!(run.legal(), ["spend"]);
    assert!(run.clear_interrupted(&call(SPEND)));
    assert_eq!(run.legal(), ["mint", "spend"]);
}

#[test]
fn at_the_key_limit_a_key_of_another_shape_or_type_gets_no_tool_offered() {
    let mut run = with_room(Mixed, 1);
    run.expect(&[
        (SPEND, "ok"),
        (r#"swap {"coin":1,"other":1}"#, "key_limit"),
        (r#"greet {"owner":"1"}"#, "key_limit"),
    ]);
    assert_eq!(run.legal(), ["spend"]);
}

#[test]
fn a_tool_that_needs_room_for_two_keys_is_not_offered_with_room_for_one() {
    let mut run = with_room(Mixed, 1);
    run.expect(&[(r#"melt {"coin":1,"other":1}"#, "key_limit")]);
    assert_eq!(run.legal(), ["spend", "swap", "greet"]);
}

#[test]
fn a_rule_on_one_field_is_weighed_with_a_rule_on_several() {
    let graph = |rule: &str| {
        let tools = toolroute::Graph::builder("Shop").tool_any("get").tool_any("give_back");
        let tools = tools.requires("give_back", "get(order, output[*] = items[*])");
        match rule.split_once(" = ") {
            Some((_, limit)) => tools.max_calls("give_back", limit),
            None => tools.requires("give_back", rule),
        }
    };
    for (rule, orders) in
        [("max_calls = 1 per order", 300), ("get(order) since give_back(order)", 20)]
    {
        let mut run = graph(rule).build().unwrap().run();
        for order in 0..orders {
            assert_eq!(settle(&mut run, &format!(r#"get {{"order":{order}}}"#), "[1,2]"), "ok");
            assert_eq!(run.legal(), ["get", "give_back"], "{rule}");
            let give_back = format!(r#"give_back {{"order":{order},"items":[1]}}"#);
            interrupt(&mut run, &give_back);
            assert_eq!(settle(&mut run, "none", ""), "unknown_tool");
            assert_eq!(run.legal(), ["get"], "{rule}");
            assert!(run.clear_interrupted(&call(&give_back)));
            assert_eq!(run.legal(), ["get", "give_back"], "{rule}");
            assert_eq!(settle(&mut run, &give_back, ""), "ok");
            assert_eq!(run.legal(), ["get"], "{rule}");
        }
    }
}

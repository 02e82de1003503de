//! What a snapshot must hold, so that a resumed run judges keys, waiting calls and memory as it should.

use toolroute::{Call, Graph, GraphBuilder, Policy, Run, router, tool};

use crate::support::*;

fn after(graph: GraphBuilder, text: &str, result: &str) -> Run<Graph> {
    let mut run = graph.build().unwrap().run();
    assert_eq!(settle(&mut run, text, result), "ok");
    run
}

fn version<P: Policy>(run: &Run<P>) -> u64 {
    json(&run.saved())["version"].as_u64().unwrap()
}

#[test]
fn a_new_not_after_on_a_list_or_a_longer_key_counts_the_earlier_calls_against_every_key() {
    let shop = || any_order("ship cancel");
    let stored =
        after(shop().not_after("cancel", "ship(output.id = y)"), r#"ship {"x":1}"#, r#"{"id":2}"#);
    for rule in ["ship(x, output.id = y)", "ship(output.ids[*] = y)"] {
        let mut run = moved_to(shop().not_after("cancel", rule).build().unwrap(), &stored);
        expect_settled(&mut run, &[(r#"cancel {"x":1,"y":2}"#, "not_after")]);
    }
}

#[test]
fn keys_that_only_another_version_counts_are_written_back_beside_an_order_on_the_same_field() {
    let shop = || any_order("read pay");
    let counted = || shop().max_calls("pay", "1 per x");
    let stored = after(counted(), r#"pay {"x":1}"#, "");
    let visited =
        moved_to(shop().requires("pay", "read(x) since pay(x)").build().unwrap(), &stored);
    let mut run = moved_to(counted().build().unwrap(), &visited);
    expect_settled(&mut run, &[(r#"pay {"x":1}"#, "max_calls"), (r#"pay {"x":2}"#, "ok")]);
}

#[test]
fn a_snapshot_holds_no_tool_that_never_ran_and_no_count_that_no_rule_reads() {
    let limited = any_order("read pay").max_calls("pay", "1 per x").build().unwrap();
    assert!(!limited.run().saved().contains("pay"));

    let chain = || Graph::builder("Chain").tool("a", ["b"]).tool("b", ["a"]).entry(["a"]);
    let checked = chain().ensure("a", "b").check("a", "is_fine", |_: &_| Ok(()));
    assert_eq!(after(checked, "a", "").saved(), after(chain(), "a", "").saved());
}

#[test]
fn a_waiting_call_with_a_list_fails_for_each_of_its_keys() {
    let graph = any_order("ship cancel").not_after("cancel", "ship(ids[*] = id)").build().unwrap();
    let mut run = graph.run();
    let _permit = now(run.admit(call(r#"ship {"ids":[1,2]}"#))).unwrap();
    let mut run = moved_to(graph, &run);
    let permit = run.permit().unwrap();
    run.settle(permit, Err("no".into())).unwrap();
    expect_settled(&mut run, &[(r#"cancel {"id":1}"#, "ok"), (r#"cancel {"id":2}"#, "ok")]);
}

#[test]
fn a_waiting_call_keeps_the_time_at_which_it_began() {
    let graph = any_order("verify pay").requires("pay", r#"verify within "10s""#).build().unwrap();
    let clock = Clock::default();
    let mut run = graph.run().with_options(clock.options());
    let _permit = now(run.admit(call("verify"))).unwrap();
    clock.set(10);
    let mut run = moved_to(graph, &run).with_options(clock.options());
    let permit = run.permit().unwrap();
    run.settle(permit, Ok(String::new())).unwrap();
    expect_settled(&mut run, &[("pay", "ok")]);
    clock.set(11);
    expect_settled(&mut run, &[("pay", "requires")]);
}

/// One router in two versions, whose keys differ in their type and their default.
macro_rules! shop {
    ($module:ident, $key:ty, $default:expr) => {
        mod $module {
            use toolroute::{router, tool};

            fn usual() -> $key {
                $default.into()
            }

            #[tool(next = any, external, max_calls = 1 per id)]
            fn ask(#[serde(default = "usual")] _id: $key);

            #[tool(next = any)]
            fn test() {}

            #[tool(next = any)]
            fn edit(_id: $key, _ids: Vec<$key>) {}

            #[tool(next = any, requires = [Test since Edit(id)])]
            fn push(_id: $key) {}

            #[tool(next = any, not_after = [Edit(id, ids[*])])]
            fn undo(_id: $key, _ids: Vec<$key>) {}

            router! { pub Shop { tools = [Ask, Test, Edit, Push, Undo] } }
        }
    };
}

shop!(one, u64, 1_u8);
shop!(two, u64, 2_u8);
shop!(text, String, "1");

#[test]
fn a_waiting_call_keeps_the_key_that_it_was_counted_under() {
    let mut run = one::Shop::run();
    run.expect(&[("ask", "pending")]);
    let mut run = moved_to(two::Shop, &run);
    now(run.supply(run.pause_id(), Err("no".into()))).unwrap();
    run.expect(&[(r#"ask {"id":1}"#, "pending")]);
}

#[test]
fn once_a_voiders_key_has_changed_type_only_a_call_after_the_resume_stands() {
    let mut run = text::Shop::run();
    run.expect(&[(r#"edit {"id":"A","ids":[]}"#, "ok"), ("test", "ok")]);
    let push = r#"push {"id":2}"#;
    moved_to(one::Shop, &run).expect(&[(push, "requires"), ("test", "ok"), (push, "ok")]);
}

#[test]
fn the_shorter_keys_of_a_list_are_not_taken_for_a_change_of_type() {
    let mut run = one::Shop::run();
    run.expect(&[(r#"edit {"id":1,"ids":[5]}"#, "ok")]);
    let (same, other) = (r#"undo {"id":1,"ids":[5]}"#, r#"undo {"id":2,"ids":[5]}"#);
    moved_to(one::Shop, &run).expect(&[(other, "ok"), (same, "not_after")]);
}

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen(u8);

#[tool(next = any)]
fn idle() {}

router! { Mindful { tools = [Idle], memory = Seen } }

#[test]
fn a_memory_or_a_time_alone_makes_a_snapshot_version_2() {
    assert_eq!(version(&Mindful::run()), 2);
    let timed = any_order("read pay").max_calls("pay", r#"1 within "1h""#);
    assert_eq!(version(&after(timed, "read", "")), 2);
}

#[tool(next = any, approval)]
fn deploy() {}

#[tool(next = any, check = [never])]
fn barred(_x: u8) {}

fn never(_: &BarredInput) -> Result<(), &'static str> {
    Err("no")
}

router! { Ops { tools = [Deploy, Barred] } }

#[test]
fn a_paused_turn_is_version_2_only_if_it_holds_a_refusal_that_version_1_has_no_name_for() {
    for (refused, expected) in [("bogus", 1), (r#"barred {"x":1}"#, 2)] {
        let mut run = Ops::run();
        now(run.dispatch_all([call(refused), Call::new("2", "deploy", "{}")]));
        assert_eq!(version(&run), expected, "{refused}");
    }
}

#[tool(next = any)]
fn tag(_ids: Vec<u64>, _label: String) {}

#[tool(next = any, not_after = [Tag(ids[*], label)])]
fn untag(_ids: Vec<u64>, _label: String) {}

router! { Tags { tools = [Tag, Untag] } }

#[test]
fn a_shorter_key_is_not_held_against_the_type_of_the_list_that_it_leaves_out() {
    let mut run = Tags::run();
    run.expect(&[(r#"tag {"ids":[5],"label":"a"}"#, "ok")]);
    moved_to(Tags, &run).expect(&[(r#"untag {"ids":[6],"label":"a"}"#, "ok")]);
}

fn windowed() -> Graph {
    any_order("pay").max_calls("pay", r#"2 per x within "10s""#).build().unwrap()
}

const PAY: &str = r#"pay {"x":1}"#;

/// Resumes a run that paid at these seconds, with a clock at 0.
fn having_paid_at(seconds: &[u64], clock: &Clock) -> Run<Graph> {
    let mut run = windowed().run().with_options(clock.options());
    seconds.iter().for_each(|_| expect_settled(&mut run, &[(PAY, "ok")]));
    let mut stored = json(&run.saved());
    let register =
        &mut stored["guard"]["tools"]["pay"]["registers"]["calls within 10s per input.x"];
    for (at, later) in seconds.iter().enumerate() {
        let secs = &mut register["values"]["1"]["recent"][at]["at"]["secs"];
        *secs = (secs.as_u64().unwrap() + later).into();
    }
    Run::resume(windowed(), snapshot(&stored.to_string()), ())
        .unwrap()
        .with_options(clock.options())
}

#[test]
fn stored_calls_leave_their_window_in_the_order_of_their_times() {
    let clock = Clock::default();
    let mut run = having_paid_at(&[100, 0], &clock);
    clock.set(20);
    expect_settled(&mut run, &[(PAY, "ok"), (PAY, "max_calls")]);
}

#[test]
fn a_call_after_one_from_a_clock_that_was_ahead_leaves_its_window_with_it() {
    let clock = Clock::default();
    let mut run = having_paid_at(&[100], &clock);
    expect_settled(&mut run, &[(PAY, "ok")]);
    clock.set(20);
    expect_settled(&mut run, &[(PAY, "max_calls")]);
    clock.set(110);
    expect_settled(&mut run, &[(PAY, "ok"), (PAY, "ok")]);
}

#[test]
fn a_snapshot_whose_step_is_behind_its_calls_is_damaged() {
    let graph =
        any_order("edit test commit").requires("commit", "test since edit").build().unwrap();
    let mut run = graph.run();
    expect_settled(&mut run, &[("edit", "ok"), ("test", "ok")]);
    let stored = json(&run.saved());
    let resumed = |edited: serde_json::Value| {
        Run::resume(graph.clone(), snapshot(&edited.to_string()), ()).map(drop)
    };
    resumed(stored.clone()).unwrap();

    let mut lost = stored.clone();
    lost["guard"].as_object_mut().unwrap().remove("step").unwrap();
    assert_says(resumed(lost).unwrap_err(), &["is damaged", "after the run's last step"]);
    for ending in ["succeeded", "failed", "interrupted"] {
        let mut ahead = stored.clone();
        ahead["guard"]["tools"]["test"]["registers"]["order"]["rest"][ending] = 3.into();
        assert_says(resumed(ahead).unwrap_err(), &["`test`", "after the run's last step"]);
    }
}

#[test]
fn a_run_that_was_resumed_under_a_new_rule_can_be_stored_and_resumed_at_once() {
    let tools = || any_order("edit test commit");
    let mut run = tools().requires("commit", "edit").build().unwrap().run();
    expect_settled(&mut run, &[("edit", "ok")]);
    let graph = tools().requires("commit", "edit since test").build().unwrap();
    let reopened = |run: &Run<Graph>| Run::resume(graph.clone(), run.snapshot(), ()).unwrap();
    let mut run = reopened(&reopened(&run));
    expect_settled(&mut run, &[("commit", "requires"), ("edit", "ok"), ("commit", "ok")]);
}

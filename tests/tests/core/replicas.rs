//! Runs that pass through replicas with fewer rules, and keys whose type changes on the way.

use serde::{Deserialize, Deserializer, Serialize};
use toolroute::{Graph, GraphBuilder, Router, Run, router, tool};

use crate::shop::{ACCEPT, Editor, REJECT};
use crate::support::*;

fn tools() -> GraphBuilder {
    Graph::builder("Shop").tool_any("read").tool_any("refund").tool_any("note")
}

fn newest() -> Graph {
    tools().requires("refund", "read(id)").max_calls("refund", "2 per id").build().unwrap()
}

/// With no rule, with a count of the calls, and with other keys.
fn older() -> [Graph; 3] {
    let other_keys = tools().max_calls("read", "9 per shop").max_calls("refund", "9 per shop");
    [tools(), tools().max_calls("refund", "9"), other_keys].map(|it| it.build().unwrap())
}

const READ: [&str; 2] = [r#"read {"id":0,"shop":0}"#, r#"read {"id":1,"shop":0}"#];
const REFUND: [&str; 2] = [r#"refund {"id":0,"shop":0}"#, r#"refund {"id":1,"shop":0}"#];

fn both_read() -> Run<Graph> {
    let mut run = newest().run();
    expect_settled(&mut run, &[(READ[0], "ok"), (READ[1], "ok")]);
    run
}

/// How many more refunds each order gets under the newest rules.
fn refunds_left(run: &Run<Graph>) -> [usize; 2] {
    let mut run = moved_to(newest(), run);
    REFUND.map(|text| (0..9).take_while(|_| settle(&mut run, text, "") == "ok").count())
}

#[test]
fn a_run_that_passes_unused_through_older_replicas_keeps_its_keys() {
    let mut run = both_read();
    settle(&mut run, REFUND[0], "");
    let without_the_tool = Graph::builder("Shop").tool_any("refund").build().unwrap();
    for replica in older().into_iter().chain([without_the_tool]) {
        run = moved_to(replica, &run);
        assert_eq!(refunds_left(&run), [1, 2]);
    }
}

#[test]
fn calls_on_an_older_replica_that_failed_or_were_of_other_tools_cost_nothing() {
    for replica in older() {
        let mut run = both_read();
        settle(&mut run, REFUND[0], "");
        let mut run = moved_to(replica, &run);
        let permit = now(run.admit(call(REFUND[1]))).unwrap();
        run.settle(permit, Err("declined".into())).unwrap();
        expect_settled(&mut run, &[("note", "ok"), (READ[0], "ok")]);
        assert_eq!(refunds_left(&run), [1, 2]);
    }
}

#[test]
fn a_call_on_an_older_replica_counts_once_against_every_key_however_often_it_is_stored() {
    for (replica, interrupted) in
        older().into_iter().flat_map(|it| [(it.clone(), true), (it, false)])
    {
        let mut run = both_read();
        settle(&mut run, REFUND[0], "");
        let mut run = moved_to(replica.clone(), &run);
        match interrupted {
            true => interrupt(&mut run, REFUND[1]),
            false => expect_settled(&mut run, &[(REFUND[1], "ok")]),
        }
        for _ in 0..3 {
            assert_eq!(refunds_left(&run), [0, 1]);
            run = moved_to(replica.clone(), &run);
        }
    }
}

#[test]
fn a_call_on_an_older_replica_vouches_for_no_key() {
    for replica in older() {
        let mut run = newest().run();
        settle(&mut run, READ[0], "");
        let mut run = moved_to(replica, &run);
        expect_settled(&mut run, &[(READ[1], "ok")]);
        assert_eq!(refunds_left(&run), [2, 0]);
    }
}

#[test]
fn clearing_one_call_on_an_older_replica_does_not_clear_another() {
    let [_, counting, _] = older();
    let mut run = both_read();
    interrupt(&mut run, REFUND[0]);
    let mut run = moved_to(counting, &run);
    interrupt(&mut run, REFUND[1]);
    run.clear_interrupted(&call(REFUND[0]));
    assert_eq!(refunds_left(&run)[1], 1);
}

#[test]
fn a_call_that_waits_for_its_result_is_counted_on_whichever_replica_it_ends() {
    for replica in older() {
        let mut run = both_read();
        run.expect(&[(REFUND[0], "pending")]);
        let mut visited = moved_to(replica, &run);
        let mut back = moved_to(newest(), &visited);
        for run in [&mut visited, &mut back] {
            now(run.supply(run.pause_id(), Ok("done".into()))).unwrap();
        }
        assert_eq!(refunds_left(&back), [1, 2]);
        assert!(refunds_left(&visited)[0] <= 1);
    }
}

#[test]
fn a_run_that_passes_unused_through_a_replica_without_its_narrow_keeps_what_was_legal() {
    let builder = Graph::builder("Editor").tool("draft", ["judge"]);
    let replica = builder.tool("judge", ["draft", "publish"]).tool("publish", []).build().unwrap();
    for judge in [REJECT, ACCEPT] {
        let mut run = Editor::run_with(Log::default());
        run.expect(&[(judge, "ok")]);
        assert_eq!(moved_to(Editor, &moved_to(replica.clone(), &run)).legal(), run.legal());
    }
}

#[test]
fn a_narrowed_run_that_passes_unused_through_a_replica_without_a_successor_keeps_it() {
    let mut run = Editor::run_with(Log::default());
    run.expect(&[(REJECT, "ok")]);
    let replica = Graph::builder("Editor").tool_any("judge").build().unwrap();
    assert_eq!(moved_to(Editor, &moved_to(replica, &run)).legal(), run.legal());
}

#[test]
fn equal_graphs_give_equal_verdicts_after_a_result_that_narrows() {
    let graphs = [Editor::graph().clone(), reread(Editor::graph())];
    assert_eq!(graphs[0], graphs[1]);
    for judge in [ACCEPT, REJECT] {
        let mut typed = Editor::run_with(Log::default());
        let result = typed.send(judge).into_content();
        let [own, stored] = graphs.each_ref().map(|graph| {
            let mut run = graph.run();
            assert_eq!(settle(&mut run, judge, &result), "ok");
            (settle(&mut run, "publish", ""), run.snapshot())
        });
        assert_eq!((&*own.0, &own), ("order", &stored));
    }
}

#[derive(Serialize, Deserialize, schemars::JsonSchema)]
pub struct Scoped {
    number: u64,
}

#[derive(Serialize, schemars::JsonSchema)]
pub struct Lowercase(String);

impl<'de> Deserialize<'de> for Lowercase {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|text| Self(text.to_lowercase()))
    }
}

/// One router for each type of its key.
macro_rules! keyed_by {
    ($($module:ident: $key:ty,)*) => {$(
        mod $module {
            use super::*;

            #[tool(next = any, max_calls = 1 per id)]
            pub fn pay(id: $key) {
                let _ = id;
            }

            #[tool(next = any, not_after = [Pay(id)])]
            pub fn void(id: $key) {
                let _ = id;
            }

            router! { pub Till { tools = [Pay, Void] } }
        }
    )*};
}

keyed_by! {
    number: u64,
    text: String,
    single: f32,
    double: f64,
    list: Vec<u64>,
    scoped: Scoped,
    lowercase: Lowercase,
}

fn paid<A: Router<State = ()>, B: Router<State = ()>>(old: A, id: &str, new: B) -> Run<B> {
    let mut run = Run::new(old, ());
    run.expect(&[(&format!(r#"pay {{"id":{id}}}"#), "ok")]);
    moved_to(new, &run)
}

#[track_caller]
fn bars<R: Router<State = ()>>(run: Run<R>, id: &str) {
    for mut run in [moved_to(R::default(), &run), run] {
        run.expect(&[
            (&format!(r#"pay {{"id":{id}}}"#), "max_calls"),
            (&format!(r#"void {{"id":{id}}}"#), "not_after"),
        ]);
    }
}

#[test]
fn a_key_that_was_stored_under_another_type_still_bars_its_value() {
    bars(paid(number::Till, "17", text::Till), r#""17""#);
    bars(paid(text::Till, r#""17""#, number::Till), "17");
    bars(paid(text::Till, r#""017""#, number::Till), "17");
    bars(paid(text::Till, r#""1.50""#, double::Till), "1.5");
    bars(paid(number::Till, "17", double::Till), "17.0");
    bars(paid(number::Till, "9007199254740993", double::Till), "9007199254740993");
    bars(paid(double::Till, "0.1", single::Till), "0.1");
    bars(paid(number::Till, "17", list::Till), "[17]");
    bars(paid(number::Till, "17", scoped::Till), r#"{"number":17}"#);
    bars(paid(scoped::Till, r#"{"number":17}"#, number::Till), "17");
    bars(paid(text::Till, r#""A1""#, lowercase::Till), r#""A1""#);
}

#[test]
fn a_key_that_was_stored_as_an_f32_still_bars_its_value_as_an_f64_and_in_a_graph() {
    let mut graph =
        moved_to(single::Till::graph().clone(), &paid(single::Till, "0.1", single::Till));
    let mut wider = paid(single::Till, "0.1", double::Till);
    let again = r#"pay {"id":0.1}"#;
    assert_eq!([settle(&mut wider, again, ""), settle(&mut graph, again, "")], ["max_calls"; 2]);
}

#[test]
fn a_key_whose_new_type_can_hold_the_old_values_leaves_other_values_free() {
    paid(number::Till, "17", text::Till).expect(&[(r#"pay {"id":"18"}"#, "ok")]);
    paid(single::Till, "0.1", single::Till).expect(&[(r#"pay {"id":0.2}"#, "ok")]);
    paid(lowercase::Till, r#""A1""#, lowercase::Till).expect(&[(r#"pay {"id":"A2"}"#, "ok")]);
}

#[test]
fn a_tool_whose_every_value_is_barred_by_keys_of_another_type_is_not_offered() {
    let mut run = paid(number::Till, "17", scoped::Till);
    run.expect(&[(r#"pay {"id":{"number":18}}"#, "max_calls")]);
    assert_eq!(run.legal(), [""; 0]);
}

//! Permits of `read_only` calls that overlap.

use pollster::block_on;
use toolroute::{Call, Graph, Options, Permit, Rule, Run};

fn files() -> Graph {
    let tools = Graph::builder("Files").tool_any("read").tool_any("peek").tool_any("edit");
    let rules = tools.read_only("read").read_only("peek").max_calls("peek", "1");
    rules.requires("edit", "read(path) since edit(path)").build().unwrap()
}

fn call(name: &str, path: &str) -> Call<'static> {
    Call::new("", name.to_owned(), format!(r#"{{"path":"{path}"}}"#))
}

fn reads(run: &mut Run<Graph>) -> [Permit; 3] {
    let first = block_on(run.admit(call("read", "a"))).unwrap();
    let [second, third] = ["b", "c"].map(|path| run.admit_beside(call("read", path)).unwrap());
    [first, second, third]
}

fn try_call(run: &mut Run<Graph>, name: &str, path: &str) -> Result<(), Rule> {
    let permit =
        block_on(run.admit(call(name, path))).map_err(|it| it.violation().unwrap().rule())?;
    assert!(run.settle(permit, Ok(String::new())).unwrap().is_success());
    Ok(())
}

#[test]
fn the_run_is_held_until_the_last_permit_ends_and_each_counts_for_itself() {
    let mut run = files().run();
    let [a, b, c] = reads(&mut run);
    run.settle(a, Ok(String::new())).unwrap();
    drop(b);
    assert_eq!(run.pause().unwrap().call(), c.call());
    assert_eq!(try_call(&mut run, "edit", "a"), Err(Rule::Busy));
    run.settle(c, Ok(String::new())).unwrap();
    let edits = ["a", "b", "c"].map(|path| try_call(&mut run, "edit", path));
    assert_eq!(edits, [Ok(()), Err(Rule::Requires), Ok(())]);
}

#[test]
fn a_permit_that_is_settled_out_of_turn_counts_as_interrupted() {
    let mut run = files().run();
    let [a, b, c] = reads(&mut run);
    assert!(run.settle(b, Ok(String::new())).unwrap_err().to_string().contains("earlier one"));
    drop((a, c));
    assert_eq!(try_call(&mut run, "edit", "b"), Err(Rule::Requires));
}

#[test]
fn only_a_call_whose_verdict_is_sure_may_join() {
    let mut run = files().run();
    assert!(run.admit_beside(call("read", "a")).is_none(), "nothing to join");
    try_call(&mut run, "read", "a").unwrap();
    let peek = block_on(run.admit(call("peek", "a"))).unwrap();
    for other in [call("edit", "a"), call("peek", "b"), Call::new("", "read", "{}")] {
        assert!(run.admit_beside(other).is_none());
    }
    drop(peek);
    let _edit = block_on(run.admit(call("edit", "a"))).unwrap();
    assert!(run.admit_beside(call("read", "b")).is_none());

    for options in [Options::new().max_concurrency(1), Options::new().gate(|_| async { Ok(()) })] {
        let mut run = files().run().with_options(options);
        let _first = block_on(run.admit(call("read", "a"))).unwrap();
        assert!(run.admit_beside(call("read", "b")).is_none());
    }
}

#[test]
fn a_snapshot_holds_overlapping_calls_as_interrupted() {
    let mut run = files().run();
    let _permits = reads(&mut run);
    let mut run = Run::resume(files(), run.snapshot(), ()).unwrap();
    for path in ["a", "b", "c"] {
        assert_eq!(try_call(&mut run, "edit", path), Err(Rule::Requires));
        try_call(&mut run, "read", path).unwrap();
        assert_eq!(try_call(&mut run, "edit", path), Ok(()));
    }
}

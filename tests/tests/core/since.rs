//! `A since B` in `requires` and `ensure`, and `A after B` in `must_call`.

use toolroute::audit::{Record, audit};
use toolroute::{Graph, GraphBuilder, Options, Rule, Run};

use crate::support::*;

fn coder() -> GraphBuilder {
    any_order("test lint edit delete commit")
}

fn requiring(rule: &str) -> Run<Graph> {
    coder().requires("commit", rule).build().unwrap().run()
}

/// Makes each call. `!` marks one that fails, and `?` one that is interrupted.
#[track_caller]
fn after(mut run: Run<Graph>, calls: &str) -> Run<Graph> {
    for name in calls.split_whitespace() {
        match (name.strip_suffix('!'), name.strip_suffix('?')) {
            (Some(name), _) => fail(&mut run, name),
            (_, Some(name)) => interrupt(&mut run, name),
            _ => expect_settled(&mut run, &[(name, "ok")]),
        }
    }
    run
}

#[test]
fn a_commit_is_offered_and_allowed_exactly_while_its_rule_holds() {
    for (rule, calls, holds) in [
        ("test", "edit test edit", true),
        ("test since edit", "", false),
        ("test since edit", "test", true),
        ("test since edit", "edit test edit", false),
        ("test since edit", "edit test edit test commit lint", true),
        ("test since edit", "test edit!", true),
        ("test since edit", "test edit?", false),
        ("test since edit", "edit? test", true),
        ("test since edit", "test test!", false),
        ("test since edit", "test test?", false),
        ("test since edit", "test? test! test", true),
        ("test since commit", "test commit", false),
        ("test since commit", "test commit!", true),
        ("test since commit", "test commit test", true),
        ("test since (edit | delete)", "test delete", false),
        ("test since (edit | delete)", "test edit", false),
        ("test since (edit | delete)", "edit delete test", true),
        ("(test | lint) since edit", "test edit lint", true),
        ("(test | lint) since edit", "test lint test!", true),
        ("(test | lint) since edit", "test lint edit", false),
        ("(test since edit) | lint", "lint test edit", true),
        ("(test since edit) | lint", "test edit", false),
    ] {
        let mut run = after(requiring(rule), calls);
        assert_eq!(run.legal().contains(&"commit"), holds, "{rule} after {calls}");
        assert_eq!(settle(&mut run, "commit", "") == "ok", holds, "{rule} after {calls}");
    }
}

#[test]
fn a_refusal_says_what_voided_the_step_and_what_to_call_again() {
    for (rule, calls, says) in [
        ("test since edit", "edit", "first call `test`"),
        (
            "test since edit",
            "test edit?",
            "`edit` may have run after the last `test`; call `test` again",
        ),
        (
            "test since edit",
            "test test?",
            "the last call of `test` may not have succeeded; call `test` again",
        ),
        (
            "test since (edit | delete)",
            "test delete",
            "`delete` ran after the last `test`; call `test` again",
        ),
        (
            "(test | lint) since edit",
            "test edit",
            "`edit` ran after the last `test`; call `test` again or `lint`",
        ),
    ] {
        assert_eq!(reason(&mut after(requiring(rule), calls), "commit"), says);
    }
    assert_eq!(
        after(requiring("test since edit"), "test edit").send("commit").content(),
        "Error: `commit` was not run: `edit` ran after the last `test`; call `test` again. \
         Legal now: test, lint, edit, delete."
    );
}

#[test]
fn a_call_that_never_started_voids_and_spoils_nothing() {
    let closed = Options::new().gate(|_| async { Err("closed".to_owned()) });
    let mut run = after(requiring("test since edit"), "test").with_options(closed);
    expect_settled(&mut run, &[("edit", "gate"), ("test", "gate"), ("edit [", "arguments")]);
    expect_settled(&mut run.with_options(Options::new()), &[("commit", "ok")]);
}

#[test]
fn an_audit_tells_a_refused_call_from_a_failed_one() {
    let graph =
        coder().requires("commit", "test since edit").max_attempts("test", "2").build().unwrap();
    let ok = |text| Record::succeeded(call(text), "");
    for (second, expected) in [
        (Record::refused(call("test")), &[][..]),
        (Record::refused(call("edit")), &[]),
        (Record::failed(call("test")), &[Rule::Requires, Rule::MaxAttempts]),
        (Record::unanswered(call("edit")), &[Rule::Requires]),
    ] {
        let found = audit(&graph, [ok("test"), second, ok("commit"), ok("test")]);
        assert_eq!(Vec::from_iter(found.iter().map(|it| it.violation().rule())), expected);
    }
}

#[test]
fn a_cleared_call_counts_as_a_failed_one_once_all_are_cleared() {
    let mut run = after(requiring("test since edit"), "edit? test edit?");
    for verdict in ["requires", "ok"] {
        assert!(run.clear_interrupted(&call("edit")));
        expect_settled(&mut run, &[("commit", verdict)]);
    }
    let mut run = after(run, "test?");
    assert!(run.clear_interrupted(&call("test")));
    assert_says(reason(&mut run, "commit"), &["did not succeed"]);
}

#[test]
fn a_voider_that_was_running_when_the_run_was_saved_has_voided() {
    let (saved, graph) =
        (Checkpoints::default(), coder().requires("commit", "test since edit").build().unwrap());
    after(graph.run().with_options(saved.options()), "test edit!");
    let run = Run::resume(graph, saved.stored().pop().unwrap(), ()).unwrap();
    assert!(!run.legal().contains(&"commit"));
    after(run, "test commit");
}

fn on(tool: &str, path: &str) -> String {
    format!(r#"{tool} {{"path":{path}}}"#)
}

fn with_both_tested(rule: &str) -> Run<Graph> {
    let mut run = requiring(rule);
    for path in ["1", "2"] {
        assert_eq!(settle(&mut run, &on("test", path), path), "ok");
    }
    run
}

fn may_commit(run: &mut Run<Graph>) -> [bool; 2] {
    ["1", "2"].map(|path| settle(run, &on("commit", path), "") == "ok")
}

#[test]
fn a_voider_with_a_key_voids_that_key_and_the_tool_leaves_the_offer_with_the_last() {
    let mut run = with_both_tested("test(path) since edit(path)");
    for (path, left) in [("3", [true, true]), ("1", [false, true]), ("2", [false, false])] {
        expect_settled(&mut run, &[(&on("edit", path), "ok")]);
        assert_eq!(may_commit(&mut run), left);
        assert_eq!(run.legal().contains(&"commit"), left[1]);
    }
}

#[test]
fn a_voider_with_no_key_or_an_unknown_one_voids_every_key() {
    for rule in ["test(path) since edit", "test(path) since edit(output.path = path)"] {
        let mut run = with_both_tested(rule);
        assert_eq!(settle(&mut run, "edit", "not a record"), "ok");
        assert_eq!(may_commit(&mut run), [false, false], "{rule}");
        assert!(!run.legal().contains(&"commit"));
        expect_settled(&mut run, &[(&on("test", "2"), "ok")]);
        assert_eq!(may_commit(&mut run), [false, true], "{rule}");
    }
}

#[test]
fn a_failure_spoils_its_own_key_or_every_key_if_its_own_is_unknown() {
    for (rule, left) in [
        ("test(path) since edit", [false, true]),
        ("test(output = path) since edit", [false, false]),
    ] {
        let mut run = with_both_tested(rule);
        fail(&mut run, &on("test", "1"));
        assert_eq!(may_commit(&mut run), left, "{rule}");
    }
}

#[test]
fn a_number_and_its_string_are_one_key_wherever_that_refuses() {
    let rule = "test(path) since edit(path)";
    expect_settled(&mut with_both_tested(rule), &[(&on("commit", r#""1""#), "requires")]);

    let mut run = with_both_tested(rule);
    expect_settled(&mut run, &[(&on("edit", r#""1""#), "ok")]);
    assert_eq!(may_commit(&mut run), [false, true]);

    let mut run = with_both_tested(rule);
    fail(&mut run, &on("test", r#""1""#));
    let graph = coder().requires("commit", rule).build().unwrap();
    assert_eq!(may_commit(&mut moved_to(graph, &run)), [false, true]);
    assert_eq!(may_commit(&mut run), [false, true]);
}

#[test]
fn failures_on_new_keys_take_no_room() {
    let mut run = requiring("test(path) since edit(path)").with_options(Options::new().max_keys(1));
    for path in 0..20 {
        fail(&mut run, &on("test", &path.to_string()));
        fail(&mut run, &on("edit", &path.to_string()));
    }
    expect_settled(&mut run, &[(&on("test", "1"), "ok"), (&on("test", "2"), "key_limit")]);
}

#[test]
fn a_call_is_owed_only_after_its_cause_may_have_had_an_effect() {
    let graph = coder()
        .tool("end", [])
        .entry_any()
        .must_call("test after (edit | delete)")
        .build()
        .unwrap();
    assert_says(graph.to_mermaid(), &["test<br>must be called after (edit | delete)"]);
    for (calls, is_owed) in [
        ("", false),
        ("test! edit!", false),
        ("edit", true),
        ("delete?", true),
        ("edit test", false),
        ("edit? test edit!", false),
        ("edit test delete", true),
        ("edit test test!", true),
    ] {
        let mut run = after(graph.run(), calls);
        assert_eq!(run.check_finish().is_err(), is_owed, "{calls}");
        assert_eq!(run.legal().contains(&"end"), !is_owed, "{calls}");
        expect_settled(
            &mut moved_to(graph.clone(), &run),
            &[("end", if is_owed { "must_call" } else { "ok" })],
        );
    }
    assert_says(
        after(graph.run(), "test edit").check_finish().unwrap_err().to_model_text(),
        &[
            "you cannot finish yet: `test`, after the last `edit` or `delete`, must succeed before the run ends.",
        ],
    );

    let records = [Record::succeeded(call("edit"), ""), Record::final_answer()];
    assert_eq!(audit(&graph, records)[0].violation().rule(), Rule::MustCall);
    let warnings = Log::default();
    after(graph.run().with_options(warn_into(&warnings)), "edit end");
    assert_eq!(warnings.all(), ["must_call"]);
}

/// Its edges alone put a test between each edit and the commit.
fn pipeline() -> GraphBuilder {
    let builder = Graph::builder("Pipeline").tool("edit", ["edit", "test"]);
    builder.tool("test", ["edit", "test", "commit"]).tool("commit", []).entry(["edit"])
}

#[test]
fn a_proved_ensure_also_refuses_what_edges_cannot_see() {
    let proved = pipeline().ensure("test since edit", "commit").build().unwrap();
    assert_says(proved.to_dot(), &["commit\\nalways after test since edit"]);
    for calls in ["edit test edit?", "edit test test!"] {
        expect_settled(&mut after(pipeline().build().unwrap().run(), calls), &[("commit", "ok")]);
        let mut run = after(reread(&proved).run(), calls);
        assert_eq!(run.legal(), ["edit", "test"]);
        expect_settled(&mut run, &[("commit", "requires"), ("test", "ok"), ("commit", "ok")]);
    }
}

#[test]
fn a_rule_that_is_false_or_can_never_be_met_is_an_error_with_its_path() {
    let line = || {
        Graph::builder("Line")
            .tool("test", ["edit"])
            .tool("edit", ["commit"])
            .tool("commit", [])
            .entry(["test"])
    };
    let ending = || any_order("edit test").tool("commit", []);
    for (builder, says) in [
        (
            line().ensure("test since edit", "commit"),
            "`commit` can run without `test` since `edit`: start -> test -> edit -> commit",
        ),
        (
            pipeline().tool_anytime("undo").ensure("test since undo", "commit"),
            "start -> edit -> test -> undo -> commit",
        ),
        (
            ending().requires("commit", "test").ensure("test since edit", "commit"),
            "make `commit` require `test since edit`",
        ),
        (
            ending().must_call("test after edit").ensure("test since edit", "commit"),
            "can run without `test`",
        ),
        (
            ending().requires("commit", "test since edit else approval").ensure("test", "commit"),
            "can run without `test`",
        ),
        (
            line().requires("commit", "test since edit"),
            "every path to it from `test` goes through a tool in its `since`",
        ),
        (line().must_call("test after edit"), "after `edit`, from which no path leads to it"),
        (ending().must_call("test after commit"), "after `commit`, which ends the run"),
    ] {
        assert_says(builder.build().unwrap_err(), &[says]);
    }
}

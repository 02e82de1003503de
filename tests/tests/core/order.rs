//! Strict mode, turns, refusals, interruptions and status, on edges alone.

use toolroute::{Call, Options, Rule, Status};

use crate::coding::{Coding, coding, runs};
use crate::support::*;

const FAILING_REVIEW: &str = r#"review {"act":"fail"}"#;

#[test]
fn a_tool_that_was_not_offered_never_starts() {
    for mut run in runs() {
        assert!(run.legal_tools().map(|spec| spec.name()).eq(["search"]));
        let outcome = run.send("commit");
        assert_eq!(
            outcome.content(),
            "Error: `commit` was not run: it may not be the first call. Legal now: search."
        );
        let violation = outcome.violation().unwrap();
        assert_eq!((violation.prev(), violation.next()), (None, "commit"));
        assert_eq!(violation.legal_next(), ["search"]);
        assert_eq!(violation.router_version(), "toolroute@0.1.0");
        assert!(run.state().all().is_empty());
    }
}

#[test]
fn a_call_out_of_order_is_told_what_it_may_not_follow() {
    let mut run = coding(Options::new());
    run.send("search");
    assert_refused(&run.send("commit"), Rule::Order, &["it may not follow `search`"]);
}

#[test]
fn the_legal_path_runs_each_body_once_and_finishes() {
    for mut run in runs() {
        let outcomes = run.turn(&[r#"search {"query":"a"}"#, "review", "commit"]);
        assert!(outcomes.iter().map(|outcome| outcome.content()).eq([r#"["a"]"#, "fine", "7"]));
        assert_eq!((run.status(), run.position()), (Status::Finished, Some("commit")));
        assert_refused(
            &run.send("search"),
            Rule::Order,
            &["ended with `commit`", "No tool is legal"],
        );
        assert_eq!(run.into_state().all(), ["search", "review", "commit"]);
    }
}

#[test]
fn a_refused_failed_or_malformed_review_does_not_unlock_commit() {
    for mut run in runs() {
        run.expect(&[("review", "order"), ("commit", "order"), ("search", "ok")]);
        run.expect(&[(FAILING_REVIEW, "failed"), ("commit", "order")]);
        run.expect(&[("review [1]", "arguments"), ("commit", "order")]);
        assert_eq!(run.state().all(), ["search", "review"]);
        run.expect(&[("review", "ok"), ("commit", "ok")]);
    }
}

#[test]
fn each_call_of_a_turn_meets_the_state_that_the_one_before_left() {
    let cases: [(&[&str], &[&str], &[&str]); 5] = [
        (&[], &[], &[]),
        (&["review", "search"], &["order", "ok"], &["search"]),
        (&["bogus", "search"], &["unknown_tool", "ok"], &["search"]),
        (&["search", FAILING_REVIEW, "commit"], &["ok", "failed", "order"], &["search", "review"]),
        (
            &["search", "review", "commit", "commit"],
            &["ok", "ok", "ok", "order"],
            &["search", "review", "commit"],
        ),
    ];
    for (calls, expected, bodies) in cases {
        for mut run in runs() {
            assert_eq!(verdicts(&run.turn(calls)), expected);
            assert_eq!(run.state().all(), bodies);
        }
    }
}

#[test]
fn an_option_demands_that_a_call_was_legal_when_its_turn_began() {
    for options in both_ways() {
        let mut run = coding(options.legal_at_turn_start(true));
        assert_eq!(
            verdicts(&run.turn(&["search", "review", "commit"])),
            ["ok", "same_turn", "order"]
        );
        assert_eq!(verdicts(&run.turn(&["review", "review"])), ["ok", "order"]);
        assert_eq!(run.state().all(), ["search", "review"]);
    }
}

#[test]
fn empty_and_repeated_ids_each_get_their_own_outcome() {
    let calls = [("", "search"), ("", "bogus"), ("x", "review"), ("x", "review")];
    for mut run in runs() {
        let outcomes = now(run.dispatch_all(calls.map(|(id, name)| Call::new(id, name, ""))));
        assert!(outcomes.iter().map(|outcome| (outcome.id(), outcome.name())).eq(calls));
        assert_eq!(verdicts(&outcomes), ["ok", "unknown_tool", "ok", "order"]);
    }
}

#[test]
fn an_unknown_name_gets_the_nearest_legal_one() {
    for mut run in runs() {
        assert_refused(&run.send("comit"), Rule::UnknownTool, &["nearest legal one is `search`"]);
        run.turn(&["search", "review"]);
        for (name, near) in
            [("comit", "`commit`"), ("COMMIT", "`commit`"), ("fn.serch", "`search`")]
        {
            assert_refused(
                &run.send(name),
                Rule::UnknownTool,
                &[near, "Legal now: search, commit."],
            );
        }
        assert_eq!(run.state().all().len(), 2);
    }
}

#[test]
fn a_call_that_was_cut_off_is_refused_in_every_mode() {
    for mut run in runs().into_iter().chain([coding(warn_into(&Log::default()))]) {
        let call = call("search").cut_off();
        assert_refused(&now(run.dispatch(call.clone())), Rule::CutOff, &["send it again"]);
        assert_eq!(verdicts(&now(run.dispatch_all([&call]))), ["cut_off"]);
        assert!(run.state().all().is_empty());
    }
}

#[test]
fn a_panic_becomes_the_outcome_of_its_call_and_moves_nothing() {
    for mut run in runs() {
        let outcomes = run.turn(&["search", r#"review {"act":"panic"}"#, "commit", "review"]);
        assert_eq!(verdicts(&outcomes), ["ok", "interrupted", "order", "ok"]);
        assert_says(outcomes[1].content(), &["Error", "`review`", "panicked"]);
        assert_eq!(run.state().all(), ["search", "review", "review"]);
    }
}

#[test]
fn a_dropped_future_moves_nothing_and_leaves_the_run_usable() {
    for mut run in runs() {
        assert!(poll_once(run.dispatch(call(r#"search {"act":"hang"}"#))).is_none());
        assert_eq!((run.position(), run.status()), (None, Status::Ready));
        run.expect(&[("review", "order"), ("search", "ok")]);
        assert_eq!(run.state().all(), ["search", "search"]);
    }
}

#[test]
fn cancelling_a_dropped_turn_answers_each_of_its_calls() {
    let calls = ["search", r#"review {"act":"hang"}"#, "review"].map(call);
    for mut run in runs() {
        assert!(poll_once(run.dispatch_all(&calls)).is_none());
        assert_eq!(verdicts(&run.cancel_turn()), ["ok", "interrupted", "cancelled"]);
        assert_eq!(run.cancel_turn(), []);
        assert_eq!(run.state().all(), ["search", "review"]);
    }
}

#[test]
fn a_new_turn_does_not_run_what_a_dropped_turn_left() {
    for mut run in runs() {
        assert!(
            poll_once(run.dispatch_all([r#"search {"act":"hang"}"#, "search"].map(call))).is_none()
        );
        assert_eq!(verdicts(&run.turn(&["commit"])), ["order"]);
        assert_eq!(run.state().all(), ["search"]);
    }
}

#[test]
fn five_turns_of_refusals_stall_a_run_until_a_success() {
    for mut run in runs() {
        for _ in 0..5 {
            assert_eq!(run.status(), Status::Ready);
            run.turn(&["commit", "commit"]);
        }
        assert_eq!(run.status(), Status::Stalled);
        assert_eq!(run.legal(), ["search"]);
        run.expect(&[("search", "ok")]);
        assert_eq!(run.status(), Status::Ready);
    }
}

#[test]
fn a_tool_that_keeps_failing_does_not_stall_a_run() {
    for mut run in runs() {
        run.expect(&[(r#"search {"act":"fail"}"#, "failed"); 20]);
        assert_eq!((run.status(), run.state().all().len()), (Status::Ready, 20));
        assert_eq!(run.send(r#"search {"act":"fail"}"#).content(), "Error: search broke");
    }
}

#[test]
fn a_turn_with_a_success_never_counts_towards_a_stall() {
    let mut run = coding(Options::new().stall_after(1));
    for turn in [["search", "commit"], ["commit", "review"]] {
        run.turn(&turn);
        assert_eq!(run.status(), Status::Ready);
    }
    run.send("search {");
    assert_eq!(run.status(), Status::Stalled);
}

#[test]
fn stalling_can_be_turned_off() {
    let mut run = coding(Options::new().stall_after(0));
    run.expect(&[("commit", "order"); 10]);
    assert_eq!(run.status(), Status::Ready);
}

#[test]
fn reset_goes_back_to_the_start_and_keeps_state_and_options() {
    let mut run = coding(Options::new().stall_after(1));
    run.turn(&["search", "review", "commit"]);
    run.reset();
    assert_eq!((run.position(), run.status(), run.state().all().len()), (None, Status::Ready, 3));
    run.expect(&[("commit", "order")]);
    assert_eq!(run.status(), Status::Stalled);
}

#[test]
fn a_thousand_runs_on_several_threads_do_not_affect_each_other() {
    const PATH: [&str; 3] = ["search", "review", "commit"];
    let options = both_ways();
    let mut runs: Vec<_> = (0..1000).map(|n| (n % 4, coding(options[n / 4 % 2].clone()))).collect();
    for (step, name) in PATH.into_iter().enumerate() {
        std::thread::scope(|scope| {
            for chunk in runs.chunks_mut(125) {
                scope.spawn(move || {
                    for (steps, run) in chunk {
                        assert_eq!(
                            run.send(if step < *steps { name } else { "commit {" }).is_success(),
                            step < *steps
                        );
                    }
                });
            }
        });
    }
    for (steps, run) in runs {
        assert_eq!(run.state().all(), PATH[..steps]);
        assert_eq!(run.position(), PATH[..steps].last().copied());
    }
}

#[test]
fn the_futures_of_a_run_can_move_to_another_thread() {
    let mut run = Coding::run_with(Log::default());
    let work = async move {
        run.dispatch(call("search")).await;
        run.dispatch_all([call("review")]).await;
        run.admit(call("commit")).await.is_ok()
    };
    assert!(std::thread::spawn(|| now(work)).join().unwrap());
}

#[test]
fn a_name_that_begins_with_a_tools_is_nearest_to_that_unless_it_is_a_slip() {
    let mut run = any_order("get_order refund get").build().unwrap().run();
    assert_says(reason(&mut run, "refund_order"), &["nearest legal one is `refund`"]);
    assert_says(reason(&mut run, "get_ordr"), &["nearest legal one is `get_order`"]);
}

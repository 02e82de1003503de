//! `read_only` calls of one turn, which run at the same time where that changes no outcome.

use pollster::block_on;
use toolroute::{Call, Event, Options, Outcome, Run, Status, router, tool};

use crate::support::*;

/// Each body logs `+id`, waits a while, logs `-id`, and ends as it is told.
macro_rules! tools {
    ($($name:ident($($option:tt)*);)*) => {$(
        #[tool($($option)*)]
        async fn $name(
            #[state] log: &Log,
            #[context] context: toolroute::Context<'_>,
            #[serde(default)] key: u8,
            #[serde(default)] delay: u8,
            #[serde(default)] act: Act,
        ) -> Result<u8, String> {
            log.push(format!("+{}", context.call_id()));
            give_way(1 + delay).await;
            Log::default().body(stringify!($name), act).await?;
            log.push(format!("-{}", context.call_id()));
            Ok(key)
        }
    )*};
}

tools! {
    look(next = any, read_only);
    peek(anytime, read_only);
    write(next = any);
    list(next = any, read_only);
    open(next = any, read_only, requires = [List(output = key)]);
    skim(next = any, read_only, not_after = [List(key)]);
    once(next = any, read_only, max_calls = 1 per key);
    first(next = [Second, Look], read_only);
    second(next = any, read_only);
    triage(next = [Look, Write], read_only, narrow = { 1 => [Write] });
    secret(next = any, read_only, approval);
    remote(next = any, read_only, external);
    done(next = [], read_only);
}

router! {
    Files {
        tools = [Look, Peek, Write, List, Open, Skim, Once, First, Second, Triage, Secret, Remote, Done],
        entry = [Look, Write, List, Open, Skim, Once, First, Triage, Done],
        must_call = [Look],
        state = Log,
    }
}

fn start(options: Options) -> Run<Files> {
    Files::run_with(Log::default()).with_options(options)
}

/// The calls have the ids `a`, `b`, `c` and so on.
fn lettered<'t>(texts: &[&'t str]) -> Vec<Call<'t>> {
    let with_id = |(text, id): (&&'t str, char)| {
        let (name, arguments) = text.split_once(' ').unwrap_or((text, "{}"));
        Call::new(id.to_string(), name, arguments)
    };
    texts.iter().zip('a'..).map(with_id).collect()
}

fn play(run: &mut Run<Files>, texts: &[&str]) -> Vec<Outcome> {
    block_on(run.dispatch_all(lettered(texts)))
}

fn timeline(run: &Run<Files>) -> String {
    run.state().take().join(" ")
}

#[track_caller]
fn goes(mut run: Run<Files>, texts: &[&str], expected: &str, outcomes: &str) {
    let seen = verdicts(&play(&mut run, texts)).join(" ");
    assert_eq!((&*timeline(&run), &*seen), (expected, outcomes), "{texts:?}");
}

#[track_caller]
fn runs(texts: &[&str], expected: &str, outcomes: &str) {
    goes(start(Options::new()), texts, expected, outcomes);
}

fn observing(options: Options, log: &Log) -> Options {
    let log = log.clone();
    options.observe(move |event| match event {
        Event::Started { id, .. } => log.push(format!("started:{id}")),
        Event::Succeeded(it) | Event::Failed(it) | Event::Refused(it) => {
            log.push(format!("{}:{}", verdict(it), it.id()));
        }
        Event::Finished => log.push("finished"),
        _ => log.push("other"),
    })
}

const SLOW: &str = r#"look {"delay":3}"#;
const HANG: &str = r#"once {"act":"hang"}"#;

#[test]
fn neighbouring_reads_overlap_and_are_settled_in_the_models_order() {
    let mut run = start(Options::new());
    let outcomes = play(&mut run, &[SLOW, r#"list {"key":7}"#, r#"peek {"key":8,"delay":1}"#]);
    assert_eq!(timeline(&run), "+a +b +c -b -c -a");
    let results = Vec::from_iter(outcomes.iter().map(|it| (it.id(), it.content())));
    assert_eq!(results, [("a", "0"), ("b", "7"), ("c", "8")]);
    assert_eq!(run.position(), Some("list"));
}

#[test]
fn a_read_that_fails_or_panics_does_not_disturb_the_others() {
    let turn = [r#"look {"act":"panic"}"#, SLOW, r#"list {"act":"fail"}"#];
    runs(&turn, "+a +b +c -b", "interrupted ok failed");
}

#[test]
fn no_more_reads_overlap_than_max_concurrency_allows() {
    for (limit, calls, most) in [
        (None, 20, 16),
        (Some(3), 7, 3),
        (Some(1), 3, 1),
        (Some(0), 3, 1),
        (Some(usize::MAX), 20, 20),
    ] {
        let mut run = start(limit.map_or(Options::new(), |it| Options::new().max_concurrency(it)));
        assert_eq!(verdicts(&play(&mut run, &vec!["look"; calls])), vec!["ok"; calls]);
        let running = run.state().all().into_iter().scan(0, |running, entry| {
            *running += if entry.starts_with('+') { 1 } else { -1 };
            Some(*running)
        });
        assert_eq!(running.max(), Some(most), "{limit:?}");
    }
}

#[test]
fn a_call_that_is_not_read_only_runs_alone() {
    let turn = ["look", "look", "write", "look", "look"];
    runs(&turn, "+a +b -a -b +c -c +d +e -d -e", "ok ok ok ok ok");
}

#[test]
fn a_read_waits_unless_it_may_follow_every_position_that_the_others_could_leave() {
    runs(&["first", "look"], "+a +b -a -b", "ok ok");
    runs(&["first", "peek"], "+a +b -a -b", "ok ok");
    runs(&["first", "second"], "+a -a +b -b", "ok ok");
    runs(&[r#"first {"act":"fail"}"#, "second"], "+a", "failed order");
    runs(&["first", "list"], "+a -a", "ok order");
    runs(&[r#"first {"act":"fail"}"#, "list"], "+a +b -b", "failed ok");
    runs(&["first", r#"look {"act":"fail"}"#, "list"], "+a +b -a", "ok failed order");
}

#[test]
fn a_read_waits_for_one_that_narrows() {
    runs(&["triage", "look"], "+a -a +b -b", "ok ok");
    runs(&[r#"triage {"key":1}"#, "look"], "+a -a", "ok order");
    runs(&["look", "triage"], "+a +b -a -b", "ok ok");
}

#[test]
fn a_read_waits_for_one_that_ends_the_run() {
    runs(&["look", "done", "peek"], "+a -a +b -b", "ok ok order");
    runs(&["look", r#"done {"act":"fail"}"#, "peek"], "+a -a +b +c -c", "ok failed ok");
}

#[test]
fn a_read_waits_for_those_that_its_rules_watch() {
    runs(&["list", "open"], "+a -a +b -b", "ok ok");
    runs(&["list", "skim"], "+a -a", "ok not_after");
    runs(&[r#"list {"act":"fail"}"#, "skim"], "+a +b -b", "failed ok");
    runs(&["once", "once"], "+a -a", "ok max_calls");
    runs(&[r#"once {"act":"fail"}"#, "once"], "+a +b -b", "failed ok");
    runs(&["skim", "list"], "+a +b -a -b", "ok ok");
    runs(&["list", "open", "open"], "+a -a +b +c -b -c", "ok ok ok");
}

#[test]
fn a_read_waits_when_the_others_may_take_the_room_for_its_key() {
    let room = |keys| start(Options::new().max_keys(keys));
    let turn = [r#"list {"key":1}"#, r#"once {"key":2}"#];
    goes(room(3), &turn, "+a +b -a -b", "ok ok");
    goes(room(2), &turn, "+a -a +b -b", "ok ok");
    goes(room(2), &[r#"once {"act":"fail"}"#, turn[0]], "+a +b -b", "failed ok");
}

#[test]
fn a_read_that_pauses_holds_those_after_it_and_they_overlap_once_it_is_answered() {
    for tool in ["secret", "remote"] {
        let mut run = start(Options::new());
        let outcomes = play(&mut run, &["look", "look", tool, "look", "look"]);
        assert_eq!(verdicts(&outcomes), ["ok", "ok", "pending", "pending", "pending"]);
        assert_eq!(timeline(&run), "+a +b -a -b");
        let (id, mut run) = (run.pause_id(), moved_to(Files, &run));
        let (outcomes, expected) = match tool {
            "secret" => (block_on(run.approve(id)), "+c -c +d +e -d -e"),
            _ => (block_on(run.supply(id, Ok("0".into()))), "+d +e -d -e"),
        };
        assert_eq!(verdicts(&outcomes.unwrap()), ["ok"; 5]);
        assert_eq!(timeline(&run), expected);
    }
}

#[test]
fn a_read_that_the_guard_refuses_parts_those_before_it_from_those_after() {
    for (refused, rule) in [(r#"look {"key":"x"}"#, "arguments"), ("open", "requires")] {
        let turn = ["look", "look", refused, "look", "look"];
        runs(&turn, "+a +b -a -b +d +e -d -e", &format!("ok ok {rule} ok ok"));
    }
}

#[test]
fn gates_and_checkpoints_are_consulted_one_call_at_a_time_and_in_order() {
    let log = Log::default();
    let slowly = |log: Log, what: String| async move {
        log.push(format!("{what}("));
        give_way(2).await;
        log.push(")");
        Ok(())
    };
    let (gate, save) = (log.clone(), log.clone());
    let options = Options::new()
        .gate(move |call| slowly(gate.clone(), format!("gate:{}", call.id())))
        .checkpoint(move |_| slowly(save.clone(), "save".into()));
    let expected = "gate:a( ) save( ) gate:b( ) save( ) +a +b -a -b";
    goes(Files::run_with(log).with_options(options), &["look", "look"], expected, "ok ok");
}

#[test]
fn a_gates_refusal_in_the_middle_uses_no_quota_and_says_what_the_earlier_reads_left_legal() {
    let gated = Options::new().gate(|call| {
        let denied = call.id() == "c";
        async move { if denied { Err("not that one".to_owned()) } else { Ok(()) } }
    });
    let mut run = start(gated);
    let outcomes = play(&mut run, &["look", "list", "once", "once", "look"]);
    assert_eq!(verdicts(&outcomes), ["ok", "ok", "gate", "ok", "ok"]);
    assert_eq!(timeline(&run), "+a +b -a -b +d +e -d -e");
    let violation = outcomes[2].violation().unwrap();
    assert_eq!(violation.prev(), Some("list"));
    assert!(violation.legal_next().contains(&"open".to_owned()));
}

#[test]
fn a_checkpoint_that_fails_refuses_its_own_call_alone() {
    let saves = Log::default();
    let options = Options::new().checkpoint(move |_| {
        saves.push("");
        let fails = saves.all().len() == 2;
        async move { if fails { Err("the disk is full".to_owned()) } else { Ok(()) } }
    });
    goes(start(options), &["look", "once", "once"], "+a -a +c -c", "ok checkpoint ok");
}

#[test]
fn a_checkpoint_holds_every_call_in_flight() {
    let checkpoints = Checkpoints::default();
    play(&mut start(checkpoints.options()), &["write", "once", "list", "look", "write"]);
    let expected = [
        ("interrupted cancelled cancelled cancelled cancelled", "ok ok", 1),
        ("ok interrupted cancelled cancelled cancelled", "max_calls ok", 1),
        ("ok interrupted interrupted cancelled cancelled", "max_calls not_after", 2),
        ("ok interrupted interrupted interrupted cancelled", "max_calls not_after", 2),
        ("ok ok ok ok interrupted", "max_calls not_after", 1),
    ];
    assert_eq!(checkpoints.stored().len(), expected.len());
    for (snapshot, (ended, then, version)) in checkpoints.stored().into_iter().zip(expected) {
        let mut run = Files::resume_with(snapshot, Log::default()).unwrap();
        assert_eq!(json(&run.saved())["version"], version, "{ended}");
        assert_eq!(verdicts(&run.cancel_turn()).join(" "), ended);
        assert_eq!(verdicts(&play(&mut run, &["once", "skim"])).join(" "), then);
    }
}

/// Polls a turn until all that can end has ended, and drops it.
fn abandon(run: &mut Run<Files>, texts: &[&str]) {
    let mut turn = std::pin::pin!(run.dispatch_all(lettered(texts)));
    assert!((0..20).all(|_| poll_once(turn.as_mut()).is_none()));
}

#[test]
fn dropping_the_turn_interrupts_the_reads_that_are_running_and_keeps_those_that_ended() {
    let mut run = start(Options::new());
    abandon(&mut run, &["look", HANG, "list", r#"peek {"act":"fail"}"#, "write"]);
    assert_eq!(timeline(&run), "+a +b +c +d -a -c");
    for mut run in [moved_to(Files, &run), run] {
        assert_eq!(
            verdicts(&run.cancel_turn()),
            ["ok", "interrupted", "ok", "failed", "cancelled"]
        );
        assert_eq!((run.status(), run.position()), (Status::Ready, Some("list")));
        assert_eq!(verdicts(&play(&mut run, &["once", "open"])), ["max_calls", "ok"]);
        assert!(run.clear_interrupted(&call(HANG)));
    }
}

fn stuck_at_the_gate_of_b() -> Options {
    Options::new().gate(|call| {
        let act = if call.id() == "b" { Act::Hang } else { Act::Succeed };
        async move { Log::default().body("gate", act).await }
    })
}

#[test]
fn dropping_the_turn_in_a_gate_uses_no_quota_of_the_reads_that_had_not_started() {
    let mut run = start(stuck_at_the_gate_of_b());
    abandon(&mut run, &["once", "list", "look"]);
    assert_eq!((timeline(&run).as_str(), run.cancel_turn().len()), ("", 3));
    goes(run.with_options(Options::new()), &["once", "skim"], "+a +b -a -b", "ok ok");
}

#[test]
fn each_read_of_a_turn_that_is_dropped_in_a_gate_has_one_last_event() {
    let events = Log::default();
    let mut run = start(observing(stuck_at_the_gate_of_b(), &events));
    abandon(&mut run, &["look", "look", "look"]);
    run.cancel_turn();
    let mut ends = events.all();
    ends.retain(|event| !event.starts_with("started"));
    let counts = ['a', 'b', 'c'].map(|id| ends.iter().filter(|it| it.ends_with(id)).count());
    assert_eq!(counts, [1; 3], "{ends:?}");
}

#[test]
fn in_warn_mode_a_read_that_breaks_a_rule_is_reported_once_and_runs_alone() {
    let warnings = Log::default();
    let turn = ["look", "look", "open", "look", "look"];
    goes(start(warn_into(&warnings)), &turn, "+a +b -a -b +c -c +d +e -d -e", "ok ok ok ok ok");
    assert_eq!(warnings.take(), ["requires"]);
    goes(start(warn_into(&warnings)), &["list", "open"], "+a -a +b -b", "ok ok");
    assert!(warnings.take().is_empty());
}

#[test]
fn an_observer_sees_the_reads_start_and_end_in_the_models_order() {
    let events = Log::default();
    let mut run = start(observing(Options::new(), &events));
    play(
        &mut run,
        &["look", "write", SLOW.replace("look", "list").as_str(), r#"peek {"act":"fail"}"#, "done"],
    );
    assert_eq!(
        events.all()[4..].join(" "),
        "started:c started:d started:e ok:c failed:d ok:e finished"
    );
}

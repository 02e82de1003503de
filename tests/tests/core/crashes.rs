//! Runs that are resumed from their last checkpoint, while answers are still on their way.

use toolroute::{Run, Status, router, tool};

use crate::shop::logged;
use crate::support::*;

#[tool(next = any, external, max_calls = 1 per door)]
fn check_badge(door: u8) -> String;

logged! {
    #[tool(next = any, requires = [CheckBadge(door)])]
    unlock(door: u8) -> () {}

    #[tool(next = any, approval)]
    force(door: u8) -> () {}

    #[tool(next = any, max_calls = 1 per door)]
    knock(door: u8) -> () {}
}

router! { Doors { tools = [CheckBadge, Unlock, Force, Knock], state = Log } }

const CHECK: [&str; 2] = [r#"check_badge {"door":0}"#, r#"check_badge {"door":1}"#];
const UNLOCK: [&str; 2] = [r#"unlock {"door":0}"#, r#"unlock {"door":1}"#];
const FORCE: [&str; 2] = [r#"force {"door":0}"#, r#"force {"door":1}"#];

/// The id of the pause that the turn ends in, and the run as its last checkpoint has it.
fn crash_after(turn: &[&str]) -> (u64, Run<Doors>) {
    let checkpoints = Checkpoints::default();
    let mut run = Doors::run_with(Log::default()).with_options(checkpoints.options());
    run.expect(&[(r#"knock {"door":0}"#, "ok")]);
    run.turn(turn);
    let resumed = Doors::resume_with(checkpoints.stored().pop().unwrap(), Log::default());
    (run.pause_id(), resumed.unwrap().with_options(checkpoints.options()))
}

#[test]
fn an_external_call_gets_its_result_after_a_crash_and_its_turn_goes_on() {
    let (id, mut run) = crash_after(&[CHECK[0], UNLOCK[0]]);
    assert_eq!((run.status(), run.pause_id()), (Status::Paused, id));
    assert_eq!(verdicts(&now(run.supply(id, Ok("valid".into()))).unwrap()), ["ok", "ok"]);
    assert_eq!(run.state().all(), ["unlock"]);
    run.expect(&[(CHECK[0], "max_calls")]);
}

#[test]
fn a_result_from_before_a_crash_answers_no_later_call() {
    let (late, mut run) = crash_after(&[CHECK[0]]);
    assert_eq!(verdicts(&run.cancel_turn()), ["interrupted"]);
    run.expect(&[(CHECK[0], "max_calls"), (CHECK[1], "pending")]);
    assert!(now(run.supply(late, Ok("valid".into()))).is_err());
    run.cancel_turn();
    run.expect(&[(UNLOCK[0], "requires"), (UNLOCK[1], "requires")]);
}

#[test]
fn an_approval_from_before_a_crash_answers_no_other_call() {
    for other in [FORCE[1], CHECK[0]] {
        let (late, mut run) = crash_after(&[FORCE[0]]);
        run.cancel_turn();
        run.expect(&[(other, "pending")]);
        assert_ne!(run.pause_id(), late);
        assert!(now(run.approve(late)).is_err());
        assert!(run.state().all().is_empty());
    }
}

#[test]
fn equal_calls_get_pauses_of_their_own_whose_ids_javascript_can_hold() {
    let mut run = Doors::run_with(Log::default()).with_options(Checkpoints::default().options());
    let mut ids = std::collections::BTreeSet::new();
    for _ in 0..20 {
        run.expect(&[(FORCE[0], "pending")]);
        let id = run.pause_id();
        assert!(id < 1 << 53 && ids.insert(id), "{id}");
        assert_eq!(verdicts(&now(run.approve(id)).unwrap()), ["ok"]);
    }
}

#[test]
fn the_checkpoint_of_a_permit_holds_its_call_as_interrupted() {
    let checkpoints = Checkpoints::default();
    let mut run = Doors::run_with(Log::default()).with_options(checkpoints.options());
    assert_eq!(settle(&mut run, CHECK[0], "valid"), "ok");
    let mut run = Doors::resume_with(checkpoints.stored().remove(0), Log::default()).unwrap();
    run.expect(&[(CHECK[0], "max_calls"), (UNLOCK[0], "requires")]);
}

#[test]
fn a_checkpoint_that_is_written_out_late_knows_nothing_of_the_calls_after_it() {
    let checkpoints = Checkpoints::default();
    let texts = Vec::from_iter((0..80).map(|door| format!(r#"knock {{"door":{door}}}"#)));
    let texts = Vec::from_iter(texts.iter().map(String::as_str));
    Doors::run_with(Log::default()).with_options(checkpoints.options()).turn(&texts);
    let stored = checkpoints.stored();
    assert_eq!(stored.len(), texts.len());
    for (at, snapshot) in stored.into_iter().enumerate() {
        let mut run = Doors::resume_with(snapshot, Log::default()).unwrap();
        let later = texts.len() - at - 1;
        let ended = [vec!["ok"; at], vec!["interrupted"], vec!["cancelled"; later]];
        assert_eq!(verdicts(&run.cancel_turn()), ended.concat());
        let again = [vec!["max_calls"; at + 1], vec!["ok"; later]];
        assert_eq!(verdicts(&run.turn(&texts)), again.concat());
    }
}

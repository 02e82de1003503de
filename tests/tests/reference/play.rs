//! Plays one random conversation on a run and on the reference, and compares them at each step.

use fastrand::Rng;
use serde_json::json;
use toolroute::audit::{Finding, Record, report};
use toolroute::{Call, Options, Outcome, Policy, Run, Status};

use super::plan::{Plan, ToolPlan};
use super::reference::{Broken, Fate, Input, Output, Reference};
use super::standing::Standing;
use super::values::{arguments, result};
use super::{Coverage, generate};
use crate::support::{
    Act, Clock, Drive, Log, now, poll_once, reread, second, snapshot, verdict, verdicts,
};

pub const EVERY_KIND: &str = "ok failed interrupted unknown_tool order arguments requires not_after \
    max_calls must_call approval Ready Finished Stuck Stalled withheld cleared";

/// What only the rules of format version 2 lead to.
pub const EVERY_RICH_KIND: &str = "requires:spoiled requires:voided requires:expired requires:ensured \
    max_calls:window max_attempts:total max_attempts:window max_sum:total max_sum:window \
    max_sum:negative check:declined check:panicked list_met list_broken clock_went_back \
    paused:requires paused:not_after paused:max_calls paused:max_attempts paused:max_sum paused:check \
    audit:approval audit:ran_anyway";

struct Move {
    call: Call<'static>,
    input: Option<Input>,
    output: Output,
    act: Act,
    approve: bool,
    /// The seconds that each answer to a pause takes, and those that the call does.
    waits: u64,
    takes: u64,
    /// What the reference expects: each pause with the time of its answer, and when the call is over.
    pauses: Vec<(Vec<Broken>, u64)>,
    ends: u64,
}

pub struct Game<'a, P: Policy> {
    pub plan: &'a Plan,
    pub policy: P,
    pub state: P::State,
    /// The bodies that ran. With none, calls are admitted and settled.
    pub bodies: Option<Log>,
    pub options: Options,
    /// Whether the run is saved and resumed between all steps.
    pub reload: bool,
    pub trust_memory: fn(&mut Run<P>),
}

/// A game that is being played.
struct Table<'a, P: Policy> {
    game: &'a Game<'a, P>,
    run: Run<P>,
    clock: Clock,
}

impl<P: Policy<State: Clone>> Game<'_, P> {
    pub(super) fn play(&self, seed: u64, coverage: &mut Coverage) -> Vec<Outcome> {
        let (mut rng, clock) = (Rng::with_seed(seed), Clock::default());
        let run = Run::new(self.policy.clone(), self.state.clone());
        let mut table = Table { game: self, run: run.with_options(self.options(&clock)), clock };
        let mut reference = Reference::new(self.plan);
        let (mut transcript, mut log, mut stalls) = (Vec::new(), Vec::new(), 0);
        let mut last_judged = 0;
        for _ in 0..20 {
            reference.now += rng.choice([0, 0, 0, 1, 1, 3, 7]).unwrap();
            table.clock.set(reference.now);
            if reference.now == last_judged && rng.u8(0..4) == 0 {
                table.clock.set(0);
                coverage.saw("clock_went_back");
            }
            table.tidy(&mut reference, &mut rng, coverage);
            table.compare(&reference, stalls, coverage, seed);

            let count = if self.bodies.is_some() { rng.usize(1..4) } else { 1 };
            let (mut moves, mut expected, mut bodies) = (Vec::new(), Vec::new(), Vec::new());
            let mut dropped = false;
            for _ in 0..count {
                let mut next = choose(&reference, &mut rng, self.bodies.is_none());
                let result = match dropped {
                    true => "cancelled",
                    false => {
                        last_judged = reference.now;
                        predict(&mut reference, &mut next, coverage)
                    }
                };
                let started = matches!(result, "ok" | "failed" | "interrupted");
                bodies.extend(started.then(|| next.call.name().to_owned()));
                dropped |= started && next.act == Act::Hang;
                coverage.saw(result);
                expected.push(result);
                moves.push(next);
            }
            let context = || format!("seed {seed}: {:?} after {:?}", self.plan, reference.calls);
            let outcomes = match &self.bodies {
                Some(log) => {
                    let outcomes = table.dispatch(&moves, &context);
                    assert_eq!(log.take(), bodies, "{}", context());
                    outcomes
                }
                None => table.admit(&moves[0], &context).into_iter().collect(),
            };
            // A dropped `dispatch` or permit has nobody to give an outcome to.
            let unanswered = outcomes.is_empty() && expected == ["interrupted"];
            assert!(
                unanswered || verdicts(&outcomes) == expected,
                "{outcomes:?} for {expected:?}, {}",
                context()
            );
            transcript.extend(outcomes);
            log.extend(moves);

            let refused =
                |result: &&str| !matches!(*result, "failed" | "interrupted" | "cancelled");
            stalls = if expected.contains(&"ok") {
                0
            } else {
                stalls + u32::from(expected.iter().any(refused))
            };
            table.reload();
            table.compare(&reference, stalls, coverage, seed);
            // A run learns of a dropped permit when it is next used, and dates the call's end then.
            table.run.cancel_turn();
        }
        assert_eq!(table.run.check_finish().is_err(), reference.owes_a_call(""), "seed {seed}");
        self.audit(&log, &mut rng, coverage, seed);
        transcript
    }

    /// Calls that overlap have a test of their own.
    fn options(&self, clock: &Clock) -> Options {
        clock.added_to(self.options.clone().max_concurrency(1))
    }

    /// Audits the same calls as the log of an agent whose guard let some of the illegal ones run.
    fn audit(&self, log: &[Move], rng: &mut Rng, coverage: &mut Coverage, seed: u64) {
        let mut reference = Reference::new(self.plan);
        let (mut records, mut violations, mut approvals) = (Vec::new(), Vec::new(), Vec::new());
        for (at, next) in log.iter().enumerate() {
            reference.now = reference.now.max(next.ends);
            let judged = reference.judge(next.call.name(), next.input.as_ref());
            let ran = judged.as_ref().err().is_none_or(|it| it.why != "plain" && rng.bool());
            match judged {
                Ok(concerns) => {
                    approvals.extend(concerns.iter().map(|it| (at, it.rule.to_owned())))
                }
                Err(broken) => {
                    violations.push((at, broken.rule.to_owned()));
                    coverage.saw(if ran { "audit:ran_anyway" } else { "audit:refused" });
                }
            }
            let record = match next.fate() {
                _ if !ran => Record::refused(next.call.clone()),
                Fate::Succeeded(_) => Record::succeeded(next.call.clone(), result(&next.output)),
                Fate::Failed => Record::failed(next.call.clone()),
                Fate::Interrupted => Record::unanswered(next.call.clone()),
            };
            records.push(record.at(second(reference.now)));
            if ran {
                reference.push(next.call.name(), next.input.clone().unwrap(), next.fate(), 0);
            }
        }
        approvals.iter().for_each(|_| coverage.saw("audit:approval"));
        let report = report(&self.policy, records);
        let rules = |found: &[Finding]| {
            Vec::from_iter(found.iter().map(|it| (it.call(), it.violation().rule().to_string())))
        };
        assert_eq!(
            (rules(report.violations()), rules(report.approvals())),
            (violations, approvals),
            "the audit of seed {seed}: {:?} after {:?}",
            self.plan,
            reference.calls
        );
    }
}

impl<P: Policy<State: Clone>> Table<'_, P> {
    fn reload(&mut self) {
        let Game { policy, state, reload: true, .. } = self.game else { return };
        let resumed = Run::resume(policy.clone(), snapshot(&self.run.saved()), state.clone());
        self.run = resumed.unwrap().with_options(self.game.options(&self.clock));
    }

    /// Now and then trusts the memory, or clears a tool's interrupted calls. It clears them all, since
    /// nothing says which of two with the same keys is meant.
    fn tidy(&mut self, reference: &mut Reference<'_>, rng: &mut Rng, coverage: &mut Coverage) {
        if rng.u8(0..6) == 0 {
            (self.game.trust_memory)(&mut self.run);
            for past in reference.calls.iter_mut().filter(|past| past.doubted) {
                past.doubted = false;
                coverage.saw("trusted");
            }
        }
        let tool = &rng.choice(&reference.plan.tools).unwrap().name;
        for past in
            reference.calls.iter_mut().filter(|it| it.name == *tool && it.fate == Fate::Interrupted)
        {
            let call =
                Call::new("", &**tool, arguments(&past.input, &Output::default(), Act::Succeed));
            let plan = self.game.plan;
            assert!(self.run.clear_interrupted(&call) || !plan.watches(tool), "{past:?}: {plan:?}");
            (past.fate, past.doubted) = (Fate::Failed, false);
            coverage.saw("cleared");
            self.reload();
        }
    }

    /// Checks that the run waits as the reference expects, and lets the time of the answer come.
    fn await_answer(
        &mut self,
        expected: Option<&(Vec<Broken>, u64)>,
        context: &dyn Fn() -> String,
    ) -> u64 {
        let pause = self.run.pause().unwrap();
        let reasons = Vec::from_iter(pause.reasons().iter().map(|it| it.rule().to_string()));
        let (concerns, time) = expected.unwrap_or_else(|| panic!("{pause:?}, {}", context()));
        assert_eq!(reasons, Vec::from_iter(concerns.iter().map(|it| it.rule)), "{}", context());
        self.clock.set(*time);
        pause.id()
    }

    fn dispatch(&mut self, moves: &[Move], context: &dyn Fn() -> String) -> Vec<Outcome> {
        let mut pauses = moves.iter().flat_map(|next| &next.pauses);
        let mut outcomes = match moves {
            [only] => poll_once(self.run.dispatch(only.call.clone())).map(|outcome| vec![outcome]),
            _ => poll_once(self.run.dispatch_all(moves.iter().map(|next| &next.call))),
        };
        loop {
            self.reload();
            let so_far = outcomes.unwrap_or_else(|| self.run.cancel_turn());
            let Some(waiting) = so_far.iter().position(Outcome::is_pending) else {
                assert_eq!(pauses.next(), None, "{}", context());
                return so_far;
            };
            assert_eq!(self.run.pause().unwrap().call(), &moves[waiting].call);
            let pause = self.await_answer(pauses.next(), context);
            outcomes = match moves[waiting].approve {
                true => poll_once(self.run.approve(pause)),
                false => poll_once(self.run.deny(pause, "no")),
            }
            .map(Result::unwrap);
        }
    }

    fn admit(&mut self, next: &Move, context: &dyn Fn() -> String) -> Option<Outcome> {
        let (mut admitted, mut pauses) =
            (now(self.run.admit(next.call.clone())), next.pauses.iter());
        while admitted.as_ref().is_err_and(Outcome::is_pending) {
            self.reload();
            let pause = self.await_answer(pauses.next(), context);
            let outcomes = match next.approve {
                true => now(self.run.approve(pause)),
                false => now(self.run.deny(pause, "no")),
            };
            admitted = self.run.permit().ok_or(outcomes.unwrap().remove(0));
        }
        assert_eq!(pauses.next(), None, "{}", context());
        let mut permit = match admitted {
            Ok(permit) => permit,
            Err(outcome) => return Some(outcome),
        };
        if self.game.reload {
            self.reload();
            permit = self.run.permit().unwrap();
        }
        self.clock.set(next.ends);
        assert_eq!(verdict(&now(self.run.admit(next.call.clone())).unwrap_err()), "busy");
        let ending = match next.act {
            Act::Succeed => Ok(result(&next.output)),
            Act::Fail => Err("broke".to_owned()),
            Act::Panic | Act::Hang => return None,
        };
        Some(self.run.settle(permit, ending).unwrap())
    }

    fn compare(&self, reference: &Reference<'_>, stalls: u32, coverage: &mut Coverage, seed: u64) {
        let (run, Reference { plan, calls, now }) = (&self.run, reference);
        let context = || format!("seed {seed}: {plan:?} at {now} after {calls:?}");
        let standing = Standing::of(reference);
        standing.assert_is_that_of(run, stalls >= 5, &context);
        let (legal, status) = (run.legal(), run.status());
        let is_withheld =
            |tool: &&ToolPlan| !legal.contains(&&*tool.name) && reference.in_order(tool);
        plan.tools.iter().filter(is_withheld).for_each(|_| coverage.saw("withheld"));
        coverage.saw(&format!("{status:?}"));
        if legal.is_empty() && status == Status::Ready {
            coverage.saw("waiting");
        }
    }
}

impl Move {
    fn fate(&self) -> Fate {
        match self.act {
            Act::Succeed => Fate::Succeeded(self.output.clone()),
            Act::Fail => Fate::Failed,
            Act::Panic | Act::Hang => Fate::Interrupted,
        }
    }
}

fn choose(reference: &Reference<'_>, rng: &mut Rng, runs_elsewhere: bool) -> Move {
    let [x, y, z] = [(); 3].map(|()| rng.u8(0..2));
    let [xs, zs] =
        [(); 2].map(|()| (0..rng.u8(0..3)).map(|_| [rng.u8(0..2), rng.u8(0..2)]).collect());
    let tenths = rng.choice([-1, 0, 1, 1, 1, 2, 2, 2, 3, 4]).unwrap();
    let (input, output) = (Input { x, y, xs, tenths }, Output { z, zs });
    // A second try makes legal calls, and so long histories, more likely.
    let [first, second] = [(); 2].map(|()| rng.choice(&reference.plan.tools).unwrap());
    let name = match () {
        () if rng.u8(0..25) == 0 => "bogus",
        () if reference.in_order(first) && !(first.is_terminal() && rng.bool()) => &first.name,
        () => &second.name,
    };
    let act = [Act::Fail, Act::Fail, Act::Panic, Act::Hang]
        .get(rng.usize(0..14))
        .copied()
        .unwrap_or_default();
    let mut arguments = arguments(&input, &output, act);
    let input = (rng.u8(0..20) > 0).then_some(input);
    if input.is_none() {
        arguments.pop();
    }
    let [waits, takes] = [(); 2].map(|()| rng.choice([0, 0, 1, 4]).unwrap());
    Move {
        call: Call::new("", name.to_owned(), arguments),
        input,
        output,
        act,
        approve: rng.u8(0..4) > 0,
        waits,
        takes: if runs_elsewhere { takes } else { 0 },
        pauses: Vec::new(),
        ends: reference.now,
    }
}

fn predict(
    reference: &mut Reference<'_>,
    next: &mut Move,
    coverage: &mut Coverage,
) -> &'static str {
    let name = next.call.name();
    loop {
        let concerns = match reference.judge(name, next.input.as_ref()) {
            Ok(concerns) => concerns,
            Err(Broken { rule, why, text, .. }) => {
                coverage.saw(&format!("{rule}:{why}"));
                coverage.saw(if text.contains("[*]") { "list_broken" } else { "broken" });
                return rule;
            }
        };
        let may_start = match next.pauses.last() {
            None => concerns.is_empty() && !reference.tool(name).unwrap().approval,
            Some((waived, _)) => {
                concerns.iter().all(|it| waived.iter().any(|old| old.is_the_rule_of(it)))
            }
        };
        if may_start {
            break;
        }
        concerns.iter().for_each(|it| coverage.saw(&format!("paused:{}", it.rule)));
        coverage.saw(if next.pauses.is_empty() { "paused" } else { "paused_again" });
        reference.now += next.waits;
        next.pauses.push((concerns, reference.now));
        if !next.approve {
            return "approval";
        }
    }
    if reference.tool(name).unwrap().requires.iter().any(|it| it.text.contains("[*]")) {
        coverage.saw("list_met");
    }
    reference.push(name, next.input.clone().unwrap(), next.fate(), next.takes);
    next.ends = reference.now;
    match next.act {
        Act::Succeed => "ok",
        Act::Fail => "failed",
        Act::Panic | Act::Hang => "interrupted",
    }
}

fn play_random_graphs(seeds: u64, rich: bool) -> Coverage {
    let mut coverage = Coverage::default();
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut plan = generate::plan(&mut rng, rich);
        if generate::builder(&plan).build().is_err() {
            continue;
        }
        if rich {
            generate::add_ensure(&mut plan, &mut rng);
        }
        let graph = generate::builder(&plan).build().unwrap();
        assert_eq!(json!(reread(&graph)), json!(graph));
        // A stored graph has lost the functions of its checks.
        let has_checks = plan.tools.iter().any(|tool| !tool.check.is_empty());
        let stored = if has_checks { graph.clone() } else { reread(&graph) };
        assert_eq!(stored, graph);
        let [straight, resumed] = [(graph, false), (stored, true)].map(|(policy, reload)| {
            let (plan, options) = (&plan, Options::new());
            let game = Game {
                plan,
                policy,
                state: (),
                bodies: None,
                options,
                reload,
                trust_memory: |_| {},
            };
            game.play(seed, &mut coverage)
        });
        assert_eq!(straight, resumed, "seed {seed}");
    }
    coverage
}

#[test]
fn random_graphs_agree_with_the_reference_whether_or_not_they_are_saved_and_resumed() {
    play_random_graphs(600, false).assert_reached(EVERY_KIND);
}

#[test]
fn random_graphs_with_every_kind_of_rule_agree_with_the_reference() {
    let coverage = play_random_graphs(700, true);
    coverage.assert_reached(EVERY_KIND);
    coverage.assert_reached(EVERY_RICH_KIND);
    coverage.assert_reached("waiting");
}

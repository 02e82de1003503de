//! Plays one random conversation on a run and on the reference, and compares them at each step.

use fastrand::Rng;
use serde_json::json;
use toolroute::audit::{Record, audit};
use toolroute::{Call, Graph, Options, Outcome, Policy, Run, Status};

use super::reference::{Past, Plan, Reference};
use super::{Coverage, generate};
use crate::support::{Act, Drive, Log, now, poll_once, snapshot, verdict, verdicts};

pub const EVERY_KIND: &str = "ok failed interrupted unknown_tool order arguments requires not_after \
    max_calls must_call approval Ready Finished Stuck Stalled withheld";

struct Move {
    call: Call<'static>,
    input: Option<[u8; 2]>,
    z: u8,
    act: Act,
    approve: bool,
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
}

impl<P: Policy<State: Clone>> Game<'_, P> {
    pub(super) fn play(&self, seed: u64, coverage: &mut Coverage) -> Vec<Outcome> {
        let mut rng = Rng::with_seed(seed);
        let mut run =
            Run::new(self.policy.clone(), self.state.clone()).with_options(self.options.clone());
        let mut reference = Reference::new(self.plan);
        let (mut transcript, mut records, mut findings) = (Vec::new(), Vec::new(), Vec::new());
        let mut stalls = 0;
        for _ in 0..16 {
            let count = if self.bodies.is_some() { rng.usize(1..4) } else { 1 };
            let (mut moves, mut expected, mut bodies) = (Vec::new(), Vec::new(), Vec::new());
            let mut dropped = false;
            for _ in 0..count {
                let next = choose(&reference, &mut rng);
                let result = if dropped { "cancelled" } else { predict(&mut reference, &next) };
                let started = matches!(result, "ok" | "failed" | "interrupted");
                bodies.extend(started.then(|| next.call.name().to_owned()));
                if !matches!(result, "cancelled" | "approval") {
                    findings.extend((!started).then(|| (records.len(), result.to_owned())));
                    records.push(record(&next, result));
                }
                dropped |= started && next.act == Act::Hang;
                coverage.saw(result);
                expected.push(result);
                moves.push(next);
            }
            let context = || format!("seed {seed}: {:?} after {:?}", self.plan, reference.calls);
            let outcomes = match &self.bodies {
                Some(log) => {
                    let outcomes = self.dispatch(&mut run, &moves);
                    assert_eq!(log.take(), bodies, "{}", context());
                    outcomes
                }
                None => self.admit(&mut run, &moves[0]).into_iter().collect(),
            };
            // A dropped `dispatch` or permit has nobody to give an outcome to.
            let unanswered = outcomes.is_empty() && expected == ["interrupted"];
            assert!(
                unanswered || verdicts(&outcomes) == expected,
                "{outcomes:?} for {expected:?}, {}",
                context()
            );
            transcript.extend(outcomes);

            let refused =
                |result: &&str| !matches!(*result, "failed" | "interrupted" | "cancelled");
            stalls = if expected.contains(&"ok") {
                0
            } else {
                stalls + u32::from(expected.iter().any(refused))
            };
            self.reload(&mut run);
            compare(&run, &reference, stalls, coverage, &context);
        }
        let found = audit(&self.policy, records);
        let found = found.iter().map(|found| (found.call(), found.violation().rule().to_string()));
        assert_eq!(found.collect::<Vec<_>>(), findings, "the audit of seed {seed}");
        assert_eq!(run.check_finish().is_err(), reference.owes_a_call(""), "seed {seed}");
        transcript
    }

    fn reload(&self, run: &mut Run<P>) {
        if self.reload {
            let resumed =
                Run::resume(self.policy.clone(), snapshot(&run.saved()), self.state.clone());
            *run = resumed.unwrap().with_options(self.options.clone());
        }
    }

    fn dispatch(&self, run: &mut Run<P>, moves: &[Move]) -> Vec<Outcome> {
        let mut outcomes = match moves {
            [only] => poll_once(run.dispatch(only.call.clone())).map(|outcome| vec![outcome]),
            _ => poll_once(run.dispatch_all(moves.iter().map(|next| &next.call))),
        };
        loop {
            self.reload(run);
            let Some(so_far) = outcomes else { return run.cancel_turn() };
            let Some(waiting) = so_far.iter().position(Outcome::is_pending) else { return so_far };
            assert_eq!(run.pause().unwrap().call(), &moves[waiting].call);
            let pause = run.pause_id();
            outcomes = match moves[waiting].approve {
                true => poll_once(run.approve(pause)),
                false => poll_once(run.deny(pause, "no")),
            }
            .map(Result::unwrap);
        }
    }

    fn admit(&self, run: &mut Run<P>, next: &Move) -> Option<Outcome> {
        let mut permit = match now(run.admit(next.call.clone())) {
            Ok(permit) => permit,
            Err(outcome) if !outcome.is_pending() => return Some(outcome),
            Err(_) => {
                self.reload(run);
                let pause = run.pause_id();
                if !next.approve {
                    return now(run.deny(pause, "no")).unwrap().pop();
                }
                assert_eq!(verdicts(&now(run.approve(pause)).unwrap()), ["pending"]);
                run.permit().unwrap()
            }
        };
        if self.reload {
            self.reload(run);
            permit = run.permit().unwrap();
        }
        assert_eq!(verdict(&now(run.admit(next.call.clone())).unwrap_err()), "busy");
        let result = match next.act {
            Act::Succeed => Ok(json!({ "z": next.z }).to_string()),
            Act::Fail => Err("broke".to_owned()),
            Act::Panic | Act::Hang => return None,
        };
        Some(run.settle(permit, result).unwrap())
    }
}

fn choose(reference: &Reference<'_>, rng: &mut Rng) -> Move {
    let [x, y, z] = [(); 3].map(|()| rng.u8(0..2));
    // A second try makes legal calls, and so long histories, more likely.
    let [first, second] = [(); 2].map(|()| &rng.choice(&reference.plan.tools).unwrap().name);
    let name = match reference.refusal(first, Some([x, y])) {
        _ if rng.u8(0..25) == 0 => "bogus",
        Some("order") => second,
        _ => first,
    };
    let act = [Act::Fail, Act::Panic, Act::Hang].get(rng.usize(0..12)).copied().unwrap_or_default();
    let input = (rng.u8(0..20) > 0).then_some([x, y]);
    let mut arguments = json!({ "x": x, "y": y, "z": z, "act": act }).to_string();
    if input.is_none() {
        arguments.pop();
    }
    Move {
        call: Call::new("", name.to_owned(), arguments),
        input,
        z,
        act,
        approve: rng.u8(0..4) > 0,
    }
}

fn predict(reference: &mut Reference<'_>, next: &Move) -> &'static str {
    let name = next.call.name();
    if let Some(rule) = reference.refusal(name, next.input) {
        return rule;
    }
    if reference.tool(name).unwrap().approval && !next.approve {
        return "approval";
    }
    let (z, result) = match next.act {
        Act::Fail => return "failed",
        Act::Succeed => (Some(next.z), "ok"),
        Act::Panic | Act::Hang => (None, "interrupted"),
    };
    reference.calls.push(Past { name: name.to_owned(), input: next.input.unwrap(), z });
    result
}

fn record(next: &Move, result: &str) -> Record<'static> {
    match result {
        "ok" => Record::succeeded(next.call.clone(), json!({ "z": next.z }).to_string()),
        "interrupted" => Record::unanswered(next.call.clone()),
        _ => Record::failed(next.call.clone()),
    }
}

fn compare<P: Policy>(
    run: &Run<P>,
    reference: &Reference<'_>,
    stalls: u32,
    coverage: &mut Coverage,
    context: &dyn Fn() -> String,
) {
    assert_eq!(run.position(), reference.position().map(|(tool, _)| tool.name.as_str()));
    let legal = run.legal();
    for tool in &reference.plan.tools {
        let (offered, possible) =
            (legal.contains(&tool.name.as_str()), reference.is_possible(&tool.name));
        // Rules on different fields are weighed apart, which may offer too much but never too little.
        assert!(
            offered == possible || offered && tool.key_shapes() > 1,
            "{}: {}",
            tool.name,
            context()
        );
        if !offered && reference.refusal(&tool.name, Some([0, 0])) != Some("order") {
            coverage.saw("withheld");
        }
    }
    let status = match () {
        () if reference.is_finished() => Status::Finished,
        () if legal.is_empty() => Status::Stuck,
        () if stalls >= 5 => Status::Stalled,
        () => Status::Ready,
    };
    assert_eq!(run.status(), status, "{}", context());
    coverage.saw(&format!("{status:?}"));
}

#[test]
fn random_graphs_agree_with_the_reference_whether_or_not_they_are_saved_and_resumed() {
    let mut coverage = Coverage::default();
    for seed in 0..700 {
        let plan = generate::plan(&mut Rng::with_seed(seed));
        let Ok(graph) = generate::builder(&plan).build() else { continue };
        let stored: Graph = serde_json::from_str(&serde_json::to_string(&graph).unwrap()).unwrap();
        assert_eq!(stored, graph);
        let [straight, resumed] = [(graph, false), (stored, true)].map(|(policy, reload)| {
            let game = Game {
                plan: &plan,
                policy,
                state: (),
                bodies: None,
                options: Options::new(),
                reload,
            };
            game.play(seed, &mut coverage)
        });
        assert_eq!(straight, resumed, "seed {seed}");
    }
    coverage.assert_reached(EVERY_KIND);
}

//! A real run, and the public calls that make each event happen to it.

use std::sync::{Arc, Mutex};

use toolroute::{Options, Outcome, Permit, Router, Run, Snapshot};

use super::STALL_AFTER;
use super::event::{Alphabet, Ending, Event};
use super::model::Reply;
use crate::reference::Output;
use crate::support::{Clock, now, poll_once, quiet_panic, snapshot, verdict};
use crate::values::{Element, Out, result};

/// Tells the next body how to end. Clones share it.
#[derive(Clone, Default)]
pub struct Script(Arc<Mutex<Cue>>);

#[derive(Default)]
struct Cue {
    ending: Option<Ending>,
    output: Output,
    bodies: usize,
    checkpoint: Option<Snapshot>,
}

impl Script {
    pub async fn body(&self) -> Result<Out, String> {
        let (ending, Output { z, zs }) = {
            let mut cue = self.0.lock().unwrap();
            cue.bodies += 1;
            (cue.ending, std::mem::take(&mut cue.output))
        };
        match ending {
            Some(Ending::Fails) => Err("broke".into()),
            Some(Ending::Panics) => quiet_panic(),
            Some(Ending::Dropped | Ending::Killed) => std::future::pending().await,
            _ => Ok(Out { z, zs: zs.into_iter().map(|[a, b]| Element { a, b }).collect() }),
        }
    }
}

pub struct Subject<'a, R: Router> {
    pub run: Run<R>,
    alphabet: &'a Alphabet,
    trust_memory: fn(&mut Run<R>),
    permit: Option<Permit>,
    /// The call that was last taken up, which is the one that a pause is for.
    call: usize,
    clock: Clock,
    seconds: u64,
}

impl<'a, R: Router<State = Script>> Subject<'a, R> {
    pub fn new(alphabet: &'a Alphabet, trust_memory: fn(&mut Run<R>)) -> Self {
        let (script, clock) = (Script::default(), Clock::default());
        let mut options = clock.added_to(Options::new().stall_after(STALL_AFTER));
        if alphabet.interruptions.contains(&Ending::Killed) {
            let script = script.clone();
            options = options.checkpoint(move |snapshot| {
                script.0.lock().unwrap().checkpoint = Some(snapshot);
                async { Ok(()) }
            });
        }
        let run = Run::new(R::default(), script).with_options(options);
        Self { run, alphabet, trust_memory, permit: None, call: 0, clock, seconds: 0 }
    }

    pub fn apply(&mut self, event: Event) -> Reply<String> {
        // An agent asks for the offer before each turn, which builds an index that later calls keep up.
        self.run.legal_names().for_each(drop);
        let pause = self.run.pause().map(|it| it.id());
        if let (Event::Dispatch(call, _) | Event::Admit(call), None) = (event, pause) {
            self.call = call;
        }
        if let Event::Dispatch(_, ending) | Event::Approve(ending) = event {
            let mut cue = self.run.state().0.lock().unwrap();
            (cue.ending, cue.output) = (Some(ending), self.output(ending));
        }
        let verdict = self.act(event, pause.unwrap_or_default());
        if let Event::Dispatch(_, Ending::Killed) | Event::Approve(Ending::Killed) = event {
            let checkpoint = self.run.state().0.lock().unwrap().checkpoint.take();
            self.resume(&checkpoint.expect("a body began with no checkpoint"));
        }
        self.permit = self.run.permit().or(self.permit.take());
        Reply { verdict, bodies: std::mem::take(&mut self.run.state().0.lock().unwrap().bodies) }
    }

    fn act(&mut self, event: Event, pause: u64) -> String {
        let call = |at: usize| self.alphabet.calls[at].call.clone();
        let outcome = match event {
            Event::Dispatch(at, _) => poll_once(self.run.dispatch(call(at))),
            Event::Admit(at) => match now(self.run.admit(call(at))) {
                Ok(permit) => {
                    self.permit = Some(permit);
                    return "pending".into();
                }
                Err(outcome) => Some(outcome),
            },
            Event::Approve(_) => poll_once(self.run.approve(pause)).map(|it| only(it.unwrap())),
            Event::Deny => Some(only(now(self.run.deny(pause, "no")).unwrap())),
            Event::Conclude(ending) => self.conclude(ending, pause),
            Event::CancelTurn => {
                let outcome = only(self.run.cancel_turn());
                self.permit = None;
                Some(outcome)
            }
            Event::Resume | Event::Wait | Event::ClearInterrupted(_) | Event::TrustMemory => {
                self.tend(event);
                return String::new();
            }
        };
        // What was dropped has nobody to give an outcome to.
        outcome.as_ref().map_or_else(|| "interrupted".into(), verdict)
    }

    fn tend(&mut self, event: Event) {
        match event {
            Event::Wait => {
                self.seconds += 1;
                self.clock.set(self.seconds);
            }
            Event::ClearInterrupted(at) => {
                self.run.clear_interrupted(&self.alphabet.calls[at].call);
            }
            Event::TrustMemory => (self.trust_memory)(&mut self.run),
            _ => self.resume(&self.run.snapshot()),
        }
    }

    fn conclude(&mut self, ending: Ending, pause: u64) -> Option<Outcome> {
        let permit = self.permit.take();
        let result = match ending {
            Ending::Succeeds(_) => Ok(result(&self.output(ending))),
            Ending::Fails => Err("broke".to_owned()),
            _ => return None,
        };
        Some(match permit {
            Some(permit) => self.run.settle(permit, result).unwrap(),
            None => only(now(self.run.supply(pause, result)).unwrap()),
        })
    }

    fn output(&self, ending: Ending) -> Output {
        let Ending::Succeeds(at) = ending else { return Output::default() };
        self.alphabet.calls[self.call].outputs.get(at).cloned().unwrap_or_default()
    }

    fn resume(&mut self, from: &Snapshot) {
        let stored = snapshot(&serde_json::to_string(from).unwrap());
        let run = Run::resume(R::default(), stored, self.run.state().clone()).unwrap();
        (self.run, self.permit) = (run.with_options(self.run.options().clone()), None);
    }
}

fn only(outcomes: Vec<Outcome>) -> Outcome {
    let [outcome] = outcomes.try_into().expect("a turn of one call has one outcome");
    outcome
}

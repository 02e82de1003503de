//! The reference, with the call that a run waits on: which events can come next, and what each does.

use super::event::{Alphabet, Ending, Event};
use crate::plan::Plan;
use crate::reference::{Broken, Fate, Reference};

/// The ending of an event whose body will not start. If it does, the run has moved for all to see.
const UNUSED: Ending = Ending::Succeeds(0);

/// What one event gives.
#[derive(Debug, PartialEq)]
pub struct Reply<T> {
    /// As [`verdict`](crate::support::verdict) has it, or empty for an event with no outcome.
    pub verdict: T,
    pub bodies: usize,
}

impl Reply<String> {
    pub fn as_deref(&self) -> Reply<&str> {
        Reply { verdict: &self.verdict, bodies: self.bodies }
    }
}

#[derive(Clone)]
struct Waiting {
    call: usize,
    has_permit: bool,
    /// The rules that an approval would waive. With none, the call waits for its result.
    asks: Option<Vec<Broken>>,
}

#[derive(Clone)]
pub struct Model<'p> {
    pub reference: Reference<'p>,
    pub stalls: u32,
    alphabet: &'p Alphabet,
    waiting: Option<Waiting>,
    /// The last call's permit was dropped, and the run has not learnt of that.
    is_abandoned: bool,
    bodies: usize,
}

impl<'p> Model<'p> {
    pub fn new(plan: &'p Plan, alphabet: &'p Alphabet) -> Self {
        let reference = Reference::new(plan);
        Self { reference, stalls: 0, alphabet, waiting: None, is_abandoned: false, bodies: 0 }
    }

    /// The call's name, whether it needs approval, and the rules that it is said to break.
    pub fn pause(&self) -> Option<(&str, bool, Vec<String>)> {
        let Waiting { call, asks, .. } = self.waiting.as_ref()?;
        let rules = asks.iter().flatten().map(|it| it.rule.to_owned());
        Some((self.name(*call), asks.is_some(), rules.collect()))
    }

    fn name(&self, call: usize) -> &'p str {
        self.alphabet.calls[call].call.name()
    }

    /// An event has one form for each ending only if a body starts, so no sequence is counted twice.
    pub fn events(&self) -> Vec<Event> {
        let mut events = vec![Event::Resume];
        events.extend(self.alphabet.has_time.then_some(Event::Wait));
        for call in 0..self.alphabet.calls.len() {
            events.extend(self.forms(call, |ending| Event::Dispatch(call, ending)));
            events.extend(self.alphabet.has_permits.then_some(Event::Admit(call)));
            if self.waiting.is_none() && self.only_interruption(call).is_some() {
                events.push(Event::ClearInterrupted(call));
            }
        }
        match &self.waiting {
            Some(Waiting { call, asks: Some(_), .. }) => {
                events.extend(self.forms(*call, Event::Approve));
                events.extend([Event::Deny, Event::CancelTurn]);
            }
            Some(Waiting { call, has_permit, .. }) => {
                let dropped = has_permit.then_some(Ending::Dropped);
                events.extend(self.results(*call).chain(dropped).map(Event::Conclude));
                events.push(Event::CancelTurn);
            }
            None if self.reference.calls.iter().any(|it| it.doubted) => {
                events.push(Event::TrustMemory)
            }
            None => {}
        }
        events
    }

    fn results(&self, call: usize) -> impl Iterator<Item = Ending> {
        (0..self.alphabet.calls[call].outputs.len()).map(Ending::Succeeds).chain([Ending::Fails])
    }

    fn forms(&self, call: usize, event: impl Fn(Ending) -> Event) -> Vec<Event> {
        if self.clone().apply(event(UNUSED)).bodies == 0 {
            return vec![event(UNUSED)];
        }
        self.results(call).chain(self.alphabet.interruptions.iter().copied()).map(event).collect()
    }

    /// The place of this call's interruption, if its tool has no other. Nothing says which of two
    /// `clear_interrupted` would take.
    fn only_interruption(&self, call: usize) -> Option<usize> {
        let (name, input) = (self.name(call), self.alphabet.calls[call].input.as_ref());
        let calls = self.reference.calls.iter().enumerate();
        let mut found = calls.filter(|(_, it)| it.name == name && it.fate == Fate::Interrupted);
        let (at, past) = found.next()?;
        (found.next().is_none() && input == Some(&past.input)).then_some(at)
    }

    pub fn apply(&mut self, event: Event) -> Reply<&'static str> {
        self.bodies = 0;
        self.is_abandoned &= event == Event::Wait;
        let verdict = match event {
            Event::Dispatch(..) | Event::Admit(_) if self.waiting.is_some() => "busy",
            Event::Dispatch(call, ending) => {
                self.judge(Waiting { call, has_permit: false, asks: None }, ending)
            }
            Event::Admit(call) => {
                self.judge(Waiting { call, has_permit: true, asks: None }, UNUSED)
            }
            Event::Approve(ending) => {
                let waiting = self.waiting.take().unwrap();
                self.judge(waiting, ending)
            }
            Event::Deny => {
                self.waiting = None;
                self.stalls += 1;
                "approval"
            }
            Event::Conclude(ending) => self.conclude(ending),
            Event::CancelTurn => match self.waiting.take_if(|it| it.asks.is_some()) {
                Some(_) => "cancelled",
                None => self.conclude(Ending::Panics),
            },
            Event::Resume | Event::Wait | Event::ClearInterrupted(_) | Event::TrustMemory => {
                self.tend(event);
                ""
            }
        };
        Reply { verdict, bodies: self.bodies }
    }

    fn tend(&mut self, event: Event) {
        match event {
            Event::Wait => {
                self.reference.now += 1;
                if self.is_abandoned {
                    self.reference.calls.last_mut().unwrap().ended = self.reference.now;
                }
            }
            Event::ClearInterrupted(call) => {
                let at = self.only_interruption(call).unwrap();
                let past = &mut self.reference.calls[at];
                (past.fate, past.doubted) = (Fate::Failed, false);
            }
            Event::TrustMemory => self.reference.calls.iter_mut().for_each(|it| it.doubted = false),
            _ => {}
        }
    }

    /// `attempt.asks` is what has been approved, if anything has.
    fn judge(&mut self, attempt: Waiting, ending: Ending) -> &'static str {
        let (name, input) = (self.name(attempt.call), &self.alphabet.calls[attempt.call].input);
        let concerns = match self.reference.judge(name, input.as_ref()) {
            Ok(concerns) => concerns,
            Err(broken) => {
                self.stalls += 1;
                return broken.rule;
            }
        };
        let tool = self.reference.tool(name).unwrap();
        let may_start = match &attempt.asks {
            None => concerns.is_empty() && !tool.approval,
            Some(waived) => {
                concerns.iter().all(|it| waived.iter().any(|old| old.is_the_rule_of(it)))
            }
        };
        if !may_start {
            self.waiting = Some(Waiting { asks: Some(concerns), ..attempt });
            return "pending";
        }
        self.reference.push(name, input.clone().unwrap(), Fate::Interrupted, 0);
        self.waiting = Some(Waiting { asks: None, ..attempt });
        if attempt.has_permit || tool.external {
            return "pending";
        }
        self.bodies = 1;
        self.conclude(ending)
    }

    /// Ends the last call, which has counted as interrupted so far.
    fn conclude(&mut self, ending: Ending) -> &'static str {
        let Waiting { call, has_permit, .. } = self.waiting.take().unwrap();
        let (fate, verdict) = match ending {
            Ending::Succeeds(output) => {
                self.stalls = 0;
                (Fate::Succeeded(self.alphabet.calls[call].outputs[output].clone()), "ok")
            }
            Ending::Fails => (Fate::Failed, "failed"),
            _ => (Fate::Interrupted, "interrupted"),
        };
        self.is_abandoned = has_permit && ending == Ending::Dropped;
        let past = self.reference.calls.pop().unwrap();
        let takes = std::mem::replace(&mut self.reference.now, past.began) - past.began;
        self.reference.push(&past.name, past.input, fate, takes);
        verdict
    }
}

//! `check`: the application's own function of the memory and the input.

use std::any::Any;

use serde::{Deserialize, Serialize};

use crate::graph::tables::{Clause, Purpose};
use crate::guard::arguments::Untyped;
use crate::guard::case::{Case, Holds, Horizon, Judgement};
use crate::guard::tally::{Effect, End, Entry, Tally, Upkeep};
use crate::guard::violation::Rule;
use crate::text::Excerpt;
use crate::unwind::catch;

/// The calls of one tool that the memory should have seen, and has not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Doubt {
    #[serde(skip)]
    read_only: bool,
    unseen: u32,
    running: u32,
}

pub(super) fn judge(case: &Case<'_, impl Holds<Doubt>>, clause: &Clause) -> Judgement {
    let name = case.tables.path_of(clause.subject);
    run(case, clause, name).map_err(|unmet| unmet.in_check(name))
}

fn run(case: &Case<'_, impl Holds<Doubt>>, clause: &Clause, name: &str) -> Judgement {
    let function = case.tables.functions.iter().find(|(subject, _)| *subject == clause.subject);
    if clause.check.is_none() && function.is_none() {
        return case.impossible(Rule::Check, || {
            format!("its check `{name}` cannot be made, since a stored graph has no functions")
        });
    }
    if clause.check.is_some_and(|check| check.takes_memory)
        && case.horizon != Horizon::Ever
        && is_in_doubt(case)
    {
        return case.broken(Rule::Check, || {
            "it depends on what earlier calls did, and the effect of one of them is not known"
                .to_owned()
        });
    }
    let Some(input) = case.input else { return Ok(()) };
    let verdict = catch(|| match (clause.check, function) {
        (Some(check), _) => {
            (check.run)((case.memory.map_or(&() as &dyn Any, |it| it.get()), input))
        }
        (None, function) => Some((function?.1.0)(&input.downcast_ref::<Untyped>()?.0.value)),
    });
    match verdict.flatten() {
        Some(Ok(())) => Ok(()),
        Some(Err(why)) => case.broken(Rule::Check, || Excerpt::reason(&why).to_string()),
        None => case.impossible(Rule::Check, || format!("its check `{name}` panicked")),
    }
}

fn is_in_doubt(case: &Case<'_, impl Holds<Doubt>>) -> bool {
    case.ledger.rests().filter_map(Holds::get).any(|doubt| !doubt.is_blank())
}

impl Doubt {
    /// Drops one doubt. Tells whether there was one.
    pub(in crate::guard) fn clear(&mut self) -> bool {
        let found = (1..u32::MAX).contains(&self.unseen);
        self.unseen -= u32::from(found);
        found
    }

    fn miss(&mut self, calls: u32) {
        self.unseen = self.unseen.saturating_add(if self.read_only { 0 } else { calls });
    }
}

impl Tally for Doubt {
    fn new(purpose: &Purpose) -> Self {
        let mut doubt = Self::default();
        doubt.adopt(purpose);
        doubt
    }

    fn adopt(&mut self, purpose: &Purpose) {
        self.read_only = matches!(purpose, Purpose::Doubt { read_only: true });
    }

    fn begin(&mut self, _: &Entry) {
        self.running = self.running.saturating_add((!self.read_only).into());
    }

    fn end(&mut self, _: &Entry, end: End) {
        match end.effect {
            Effect::Cleared => {
                if !self.read_only {
                    self.clear();
                }
                return;
            }
            // A `remember` that panicked may have left the memory half changed, whatever its tool.
            Effect::Succeeded if !end.remembered => self.unseen = self.unseen.saturating_add(1),
            Effect::Interrupted => self.miss(1),
            _ => {}
        }
        self.running = self.running.saturating_sub(1);
    }

    fn upkeep(&mut self, upkeep: Upkeep) {
        match upkeep {
            Upkeep::Resume(_) => {
                let calls = std::mem::take(&mut self.running);
                self.miss(calls);
            }
            Upkeep::Assume { calls, .. } => self.miss(calls),
            Upkeep::Trust => self.unseen = 0,
            _ => {}
        }
    }

    fn is_blank(&self) -> bool {
        self.unseen == 0 && self.running == 0
    }
}

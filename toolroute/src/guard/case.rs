//! One question put to the rules: about a real call, or about what a tool could be called with.

use std::any::Any;

use super::ledger::Ledger;
use super::tally::Tally;
use super::violation::{Breach, Rule};
use crate::graph::tables::{Clause, NONE, Tables};
use crate::key::path::shown;
use crate::key::{Key, Keys, Reading, bit};
use crate::memory::Memory;
use crate::text::Excerpt;
use crate::time::Time;

pub(super) struct Case<'a, T> {
    pub(super) tables: &'a Tables,
    pub(super) ledger: &'a Ledger<T>,
    pub(super) memory: Option<&'a Memory>,
    pub(super) now: Option<Time>,
    pub(super) tool: usize,
    pub(super) subject: Subject<'a>,
    /// Without it, checks are taken to pass.
    pub(super) input: Option<&'a dyn Any>,
    pub(super) horizon: Horizon,
}

#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    Call(&'a Keys),
    /// A call that has this key at this source, and whatever suits it at the others.
    Supposed(usize, Probe<'a>),
}

/// Which obstacles count.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Horizon {
    Now,
    /// Those that are left when every window has emptied.
    AfterWaiting,
    /// Only those that nothing but a call with the supposed key can take away.
    Ever,
}

/// What is known of one of a call's keys.
#[derive(Clone, Copy)]
pub(super) enum Probe<'a> {
    /// The clause has none, or all its lists are empty.
    Keyless,
    Known {
        key: &'a Key,
        digest: u64,
        absent: u64,
    },
    /// One that the run has not seen.
    Unseen,
    /// The model is still free to choose it.
    Free,
}

impl<'a> Probe<'a> {
    #[inline]
    fn of(Reading { key, digest, absent, .. }: &'a Reading) -> Self {
        if key.len() == 0 {
            Self::Keyless
        } else {
            Self::Known { key, digest: *digest, absent: *absent }
        }
    }
}

/// A tally of several kinds, as the one that a rule asks for.
pub(super) trait Holds<K>: Tally {
    fn get(&self) -> Option<&K>;
}

/// A broken rule.
pub(super) struct Unmet {
    /// Only for a real call is it put in words.
    pub(super) breach: Option<Breach>,
    /// The rule could not even be judged, so no approval can waive it.
    pub(super) is_final: bool,
}

impl Unmet {
    pub(super) fn in_check(self, name: &str) -> Self {
        Self { breach: self.breach.map(|breach| breach.in_check(name)), ..self }
    }
}

pub(super) type Judgement = Result<(), Unmet>;

impl<'a, T: Tally> Case<'a, T> {
    /// This call's keys for a clause. There is at least one.
    #[inline]
    pub(super) fn probes(&self, clause: &Clause) -> impl Iterator<Item = Probe<'a>> + use<'a, T> {
        let mine = clause.mine;
        let (mut only, mut readings) = match self.subject {
            _ if mine == NONE => (Some(Probe::Keyless), [].iter()),
            Subject::Call(keys) => (None, keys.all().iter()),
            Subject::Supposed(source, probe) => {
                (Some(if source == mine { probe } else { Probe::Free }), [].iter())
            }
        };
        std::iter::from_fn(move || {
            readings.find(|it| it.source == mine).map(Probe::of).or_else(|| only.take())
        })
    }

    /// This call's key for a clause that has no list.
    #[inline]
    pub(super) fn probe(&self, clause: &Clause) -> Probe<'a> {
        self.probes(clause).next().unwrap_or(Probe::Unseen)
    }

    /// The register that holds keys with the fields that this one has.
    #[inline]
    fn register(&self, whole: usize, probe: Probe<'_>) -> usize {
        let wanted = &self.tables.registers[whole];
        let (source, omitted) = match probe {
            Probe::Known { absent: absent @ 1.., .. } => (wanted.source, absent),
            Probe::Keyless if wanted.source != NONE => (NONE, 0),
            _ => return whole,
        };
        let mut registers = self.tables.registers_of(wanted.tool);
        let found = registers.find(|(_, it)| {
            (it.source, it.omitted, it.purpose) == (source, omitted, wanted.purpose)
        });
        found.map_or(whole, |(number, _)| number)
    }

    /// How well the watched calls that surely had this key meet a `requires`.
    #[inline]
    pub(super) fn merit(&self, register: usize, probe: Probe<'_>) -> u64 {
        let register = self.register(register, probe);
        match probe {
            Probe::Keyless | Probe::Free if self.horizon == Horizon::Ever => u64::MAX,
            Probe::Keyless => self.ledger.rest(register).map_or(0, T::merit),
            Probe::Free => self.best_merit(register),
            Probe::Unseen => 0,
            Probe::Known { key, digest, .. } => {
                let mut rows = self.ledger.rows(digest).iter();
                let row = rows.find(|row| row.register == register && row.key == *key);
                row.map_or(0, |row| row.tally.merit())
            }
        }
    }

    /// A free list may be left empty, and then a shorter key is enough.
    fn best_merit(&self, whole: usize) -> u64 {
        let wanted = &self.tables.registers[whole];
        let has_lists =
            self.tables.sources_of(self.tool).any(|(_, it)| it.has_lists && !it.in_output);
        let registers =
            self.tables.registers_of(wanted.tool).filter(|(_, it)| it.purpose == wanted.purpose);
        let merits = registers.map(|(number, register)| match register.source {
            NONE if has_lists => self.ledger.rest(number).map_or(0, T::merit),
            source if number == whole || has_lists && source == wanted.source => {
                self.ledger.best_merit(number)
            }
            _ => 0,
        });
        merits.max().unwrap_or(0)
    }

    /// The tallies of the watched calls that may have had this key: those with no known key, then
    /// those with one like it.
    #[inline]
    pub(super) fn suspects<K: 'a>(
        &self,
        register: usize,
        probe: Probe<'a>,
    ) -> (Option<&'a K>, impl Iterator<Item = &'a K> + use<'a, K, T>)
    where
        T: Holds<K>,
    {
        let register = self.register(register, probe);
        let rest = self.ledger.rest(register).filter(|_| self.horizon != Horizon::Ever);
        let (rows, key) = match probe {
            Probe::Known { key, digest, .. } => (self.ledger.rows(digest), Some(key)),
            _ => (&[][..], None),
        };
        let alike = rows.iter().filter(move |row| {
            row.register == register && key.is_some_and(|key| key.is_like(&row.key))
        });
        (rest.and_then(T::get), alike.filter_map(|row| row.tally.get()))
    }

    /// Whether stored keys can be compared with this one. They cannot once their type has changed.
    ///
    /// A type that does not read back what it writes would always seem changed, so it is let be.
    #[inline]
    pub(super) fn is_comparable(&self, clause: &Clause, probe: Probe<'_>) -> bool {
        !self.ledger.retyped.contains(&clause.theirs)
            || matches!((probe, self.tables.sources[clause.theirs].typed),
                (Probe::Known { key, absent: 0, .. }, Some(typed)) if !typed.could_write(key))
    }

    /// Whether a call at this step came before the run was last resumed.
    pub(super) fn predates_resume(&self, step: u64) -> bool {
        step <= self.ledger.resumed_at
    }

    #[inline]
    pub(super) fn comparable(&self, rule: Rule, clause: &Clause, probe: Probe<'_>) -> Judgement {
        if self.is_comparable(clause, probe) {
            return Ok(());
        }
        self.broken(rule, || {
            let name = self.tables.name_of(clause.tool);
            format!("earlier calls of `{name}` had keys of another type, and may have been for the same thing")
        })
    }

    #[inline]
    pub(super) fn time(&self, rule: Rule) -> Result<Time, Unmet> {
        match self.now {
            None if self.horizon == Horizon::Ever => Ok(Time::default()),
            now => now.ok_or_else(|| {
                self.unmet(rule, true, || {
                    "one of its rules needs the time, which is not known".to_owned()
                })
            }),
        }
    }

    #[cold]
    fn unmet(&self, rule: Rule, is_final: bool, reason: impl FnOnce() -> String) -> Unmet {
        Unmet {
            breach: matches!(self.subject, Subject::Call(_)).then(|| rule.because(reason())),
            is_final,
        }
    }

    pub(super) fn broken(&self, rule: Rule, reason: impl FnOnce() -> String) -> Judgement {
        Err(self.unmet(rule, false, reason))
    }

    /// For a rule that cannot be judged.
    pub(super) fn impossible(&self, rule: Rule, reason: impl FnOnce() -> String) -> Judgement {
        Err(self.unmet(rule, true, reason))
    }

    /// The watched call with this call's values: `` `get_order` with order_id = "A1" ``.
    pub(super) fn describe(&self, clause: &Clause, probe: Probe<'_>) -> String {
        let mut text = format!("`{}`", self.tables.name_of(clause.tool));
        let Probe::Known { key, absent, .. } = probe else { return text };
        let fields =
            self.tables.fields(clause.theirs).enumerate().filter(|(at, _)| absent & bit(*at) == 0);
        let mut last = "";
        for ((_, field), value) in fields.zip(key.parts()) {
            let in_output = field
                .strip_prefix("output")
                .filter(|rest| rest.is_empty() || rest.starts_with(['.', '[']));
            let joint = if in_output.is_some() { "returning" } else { "with" };
            let field = shown(
                in_output.map_or(field, |rest| rest.trim_start_matches(['.', '[', '*', ']'])),
            );
            let equals = if field.is_empty() { "" } else { " = " };
            text += &format!(
                " {} {field}{equals}{}",
                if joint == last { "and" } else { joint },
                Excerpt::text(&value)
            );
            last = joint;
        }
        text
    }
}

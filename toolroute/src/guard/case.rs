//! One question put to the rules: about a real call, or about what a tool could be called with.

use super::ledger::{Ledger, Tally};
use super::violation::{Breach, Rule};
use crate::graph::tables::{Clause, NONE, Tables};
use crate::key::path::{fields, shown};
use crate::key::{Key, Keys};
use crate::text::Excerpt;

pub(super) struct Case<'a, T> {
    pub(super) tables: &'a Tables,
    pub(super) ledger: &'a Ledger<T>,
    pub(super) tool: usize,
    pub(super) subject: Subject<'a>,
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
    /// Only those that nothing but a call with the supposed key can take away.
    Ever,
}

/// What is known of a call's key.
#[derive(Clone, Copy)]
pub(super) enum Probe<'a> {
    /// The clause has none.
    Keyless,
    /// With its digest.
    Known(&'a Key, u64),
    /// One that the run has not seen.
    Unseen,
    /// The model is still free to choose it.
    Free,
}

/// A tally of several kinds, as the one that a rule asks for.
pub(super) trait Holds<K>: Tally {
    fn get(&self) -> Option<&K>;
}

/// A broken rule. Only for a real call is it put in words.
pub(super) type Judgement = Result<(), Option<Breach>>;

impl<'a, T: Tally> Case<'a, T> {
    /// This call's key for a clause.
    #[inline]
    pub(super) fn probe(&self, clause: &Clause) -> Probe<'a> {
        match self.subject {
            _ if clause.mine == NONE => Probe::Keyless,
            Subject::Call(keys) => keys
                .at(clause.mine)
                .next()
                .map_or(Probe::Unseen, |it| Probe::Known(&it.key, it.digest)),
            Subject::Supposed(source, probe) if source == clause.mine => probe,
            Subject::Supposed(..) => Probe::Free,
        }
    }

    /// How well the watched calls that surely had this key meet a `requires`.
    #[inline]
    pub(super) fn merit(&self, register: usize, probe: Probe<'_>) -> u64 {
        match probe {
            Probe::Keyless | Probe::Free if self.horizon == Horizon::Ever => u64::MAX,
            Probe::Keyless => self.ledger.rest(register).map_or(0, T::merit),
            Probe::Free => self.ledger.best_merit(register),
            Probe::Unseen => 0,
            Probe::Known(key, digest) => {
                let mut rows = self.ledger.rows(digest).iter();
                let row = rows.find(|row| row.register == register && row.key == *key);
                row.map_or(0, |row| row.tally.merit())
            }
        }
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
        let rest = self.ledger.rest(register).filter(|_| self.horizon != Horizon::Ever);
        let (rows, key) = match probe {
            Probe::Known(key, digest) => (self.ledger.rows(digest), Some(key)),
            _ => (&[][..], None),
        };
        let alike = rows.iter().filter(move |row| {
            row.register == register && key.is_some_and(|key| key.is_like(&row.key))
        });
        (rest.and_then(T::get), alike.filter_map(|row| row.tally.get()))
    }

    /// Refuses when stored keys cannot be compared with this one, because their type has changed.
    ///
    /// A type that does not read back what it writes would always seem changed, so it is let be.
    #[inline]
    pub(super) fn comparable(&self, rule: Rule, clause: &Clause, probe: Probe<'_>) -> Judgement {
        if self.ledger.retyped.contains(&clause.theirs)
            && let (Probe::Known(key, _), Some(typed)) =
                (probe, self.tables.sources[clause.theirs].typed)
            && typed.could_write(key)
        {
            let name = self.tables.name_of(clause.tool);
            return self.broken(rule, || {
                format!("earlier calls of `{name}` had keys of another type, and may have been for the same thing")
            });
        }
        Ok(())
    }

    #[cold]
    pub(super) fn broken(&self, rule: Rule, reason: impl FnOnce() -> String) -> Judgement {
        Err(matches!(self.subject, Subject::Call(_)).then(|| rule.because(reason())))
    }

    /// The watched call with this call's values: `` `get_order` with order_id = "A1" ``.
    pub(super) fn describe(&self, clause: &Clause, probe: Probe<'_>) -> String {
        let name = self.tables.name_of(clause.tool);
        let Probe::Known(key, _) = probe else { return format!("`{name}`") };
        let pairs = fields(self.tables.wire_path(clause.theirs)).zip(key.parts());
        let pairs = pairs.map(|(field, value)| match field {
            "output" => Excerpt::text(&value).to_string(),
            _ => {
                let field = shown(field.strip_prefix("output.").unwrap_or(field));
                format!("{field} = {}", Excerpt::text(&value))
            }
        });
        let joint = if self.tables.sources[clause.theirs].in_output { "returning" } else { "with" };
        format!("`{name}` {joint} {}", pairs.collect::<Vec<_>>().join(" and "))
    }
}

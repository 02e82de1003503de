//! `requires`, `not_after`, `max_calls` and `must_call`, judged against a run's history.

use super::history::{Count, History, Sightings};
use super::keys::{Keys, parts};
use super::violation::{Breach, Rule as Broken};
use crate::graph::decl::RuleKind;
use crate::graph::syntax::fields;
use crate::graph::tables::{Kind, NONE, Rule, Tables};
use crate::text::Excerpt;

/// What is known about one of a call's keys.
#[derive(Clone, Copy)]
enum Key<'a> {
    Seen(&'a Sightings),
    Unseen,
    /// The model is still free to choose it.
    Free,
}

/// The first rule that a call breaks.
enum Unmet<'a> {
    Requires(&'a [Rule]),
    NotAfter(&'a Rule),
    MaxCalls(&'a Rule, u32),
    MustCall,
}

#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub(super) tables: &'a Tables,
    pub(super) history: &'a History,
}

impl<'a> Judge<'a> {
    #[inline]
    pub(super) fn check(self, tool: usize, keys: &Keys) -> Result<(), Breach> {
        self.judge(tool, |source| self.key(keys, source))
            .map_err(|unmet| self.explain(tool, keys, &unmet))
    }

    /// Whether some arguments would pass. Rules that share a key are weighed together, so a tool
    /// whose every readable order is already refunded is not offered.
    pub(super) fn is_possible(self, tool: usize) -> bool {
        let mut inputs = self.tables.sources_of(tool).filter(|(_, source)| !source.output);
        self.judge(tool, |_| Key::Free).is_ok()
            && inputs.all(|(chosen, _)| {
                let seen = self.history.values.values().map(Key::Seen);
                std::iter::once(Key::Unseen).chain(seen).any(|key| {
                    self.judge(tool, |source| if source == chosen { key } else { Key::Free })
                        .is_ok()
                })
            })
    }

    /// Whether the run may end, by the terminal tool `by` or else by a final answer.
    pub(super) fn check_end(self, by: Option<usize>) -> Result<(), Breach> {
        self.missing(by).next().map_or(Ok(()), |_| Err(self.explain_end(by)))
    }

    fn explain_end(self, by: Option<usize>) -> Breach {
        let missing: Vec<_> =
            self.missing(by).map(|tool| format!("`{}`", self.tables.name_of(tool))).collect();
        Broken::MustCall
            .because(format!("{} must succeed before the run ends", missing.join(" and ")))
    }

    #[inline]
    fn judge<'k>(self, tool: usize, key: impl Fn(usize) -> Key<'k>) -> Result<(), Unmet<'a>> {
        for group in self.tables.requirements(tool) {
            if group.iter().all(|rule| self.count(rule, &key).succeeded == 0) {
                return Err(Unmet::Requires(group));
            }
        }
        // Declarations list `not_after` before `max_calls`, which is the order of the checks.
        for rule in self.tables.rules_of(tool) {
            match rule.kind {
                RuleKind::NotAfter if self.count(rule, &key).at_most() > 0 => {
                    return Err(Unmet::NotAfter(rule));
                }
                RuleKind::MaxCalls(limit) if self.count(rule, &key).at_most() >= limit => {
                    return Err(Unmet::MaxCalls(rule, limit));
                }
                _ => {}
            }
        }
        if self.tables.node(tool).kind == Kind::Terminal
            && self.missing(Some(tool)).next().is_some()
        {
            return Err(Unmet::MustCall);
        }
        Ok(())
    }

    /// How often the call that `rule` watches was made.
    fn count<'k>(self, rule: &Rule, key: impl Fn(usize) -> Key<'k>) -> Count {
        if rule.theirs == NONE {
            return self.history.tool(rule.tool);
        }
        let source = self.history.source(rule.theirs);
        let known = match key(rule.mine) {
            Key::Seen(sightings) => sightings.at(rule.theirs),
            Key::Free if matches!(rule.kind, RuleKind::Requires(_)) => {
                Count { succeeded: source.succeeded.into(), unsettled: 0 }
            }
            Key::Free | Key::Unseen => Count::default(),
        };
        Count { unsettled: known.unsettled.saturating_add(source.unknown), ..known }
    }

    fn key(self, keys: &Keys, source: usize) -> Key<'a> {
        keys.get(source).and_then(|key| self.history.values.get(key)).map_or(Key::Unseen, Key::Seen)
    }

    fn missing(self, except: Option<usize>) -> impl Iterator<Item = usize> {
        let needed = self.tables.list(self.tables.header.must_call);
        needed.filter(move |&tool| Some(tool) != except && self.history.tool(tool).succeeded == 0)
    }

    #[cold]
    fn explain(self, tool: usize, keys: &Keys, unmet: &Unmet<'_>) -> Breach {
        let doubt = |rule: &Rule, limit: u32| match self
            .count(rule, |source| self.key(keys, source))
            .succeeded
            < limit
        {
            true => " (counting calls whose effect is not known, such as interrupted ones)",
            false => "",
        };
        match *unmet {
            Unmet::Requires(group) => {
                let options: Vec<_> = group.iter().map(|rule| self.describe(rule, keys)).collect();
                Broken::Requires.because(format!("first call {}", options.join(" or ")))
            }
            Unmet::NotAfter(rule) => Broken::NotAfter.because(format!(
                "it may not come after {}{}",
                self.describe(rule, keys),
                doubt(rule, 1)
            )),
            Unmet::MaxCalls(rule, limit) => Broken::MaxCalls.because(format!(
                "{} has reached its limit of {limit} {}{}",
                self.describe(rule, keys),
                if limit == 1 { "call" } else { "calls" },
                doubt(rule, limit),
            )),
            Unmet::MustCall => self.explain_end(Some(tool)),
        }
    }

    /// The watched call with this call's values: `` `get_order` with order_id = "A1" ``.
    fn describe(self, rule: &Rule, keys: &Keys) -> String {
        let name = self.tables.name_of(rule.tool);
        let Some(key) = keys.get(rule.mine) else {
            return format!("`{name}`");
        };
        let pairs = fields(self.tables.path_of(rule.theirs)).zip(parts(key.as_str())).map(
            |(field, value)| match field {
                "output" => Excerpt::text(&value).to_string(),
                _ => format!(
                    "{} = {}",
                    field.strip_prefix("output.").unwrap_or(field),
                    Excerpt::text(&value)
                ),
            },
        );
        let joint = if self.tables.sources[rule.theirs].output { "returning" } else { "with" };
        format!("`{name}` {joint} {}", pairs.collect::<Vec<_>>().join(" and "))
    }
}

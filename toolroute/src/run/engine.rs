//! The way of one call: through the guard, the gates and approval, to its outcome.
//!
//! Dispatch, typed steps and two-phase use all come through here. Nothing is generic over tools, so
//! it is compiled once.

use std::borrow::Cow;

use super::event::{Event, Proposal, Warning};
use super::job::{Ending, Mishap};
use super::options::{Config, Mode, Options};
use super::outcome::Outcome;
use super::pause::Open;
use super::snapshot::Snapshot;
use super::spec::{ToolSpec, parse_input, read_keys};
use super::trace;
use super::unwind::{catch, catch_async};
use crate::graph::tables::{Kind, Tables};
use crate::guard::call::Call;
use crate::guard::keys::Learned;
use crate::guard::violation::{Breach, Rule, Violation};
use crate::guard::{Flight, Guard};
use crate::platform::{AnyInput, HookFuture};
use crate::text::Excerpt;

/// All that a run knows, apart from its options and the application's state.
#[derive(Debug)]
pub(super) struct Core {
    pub(super) guard: Guard,
    /// Turns in a row with a refusal and no success.
    pub(super) stalls: u32,
    /// The current turn has already added to `stalls`, or cleared it.
    pub(super) turn_counted: bool,
    /// How many pauses there have been, which gives each its id.
    pub(super) pauses: u64,
    /// Present while a pause or a turn is unfinished.
    pub(super) open: Option<Box<Open>>,
}

impl Core {
    #[inline]
    pub(super) fn new(tables: &Tables) -> Self {
        Self { guard: Guard::new(tables), stalls: 0, turn_counted: false, pauses: 0, open: None }
    }

    /// Whether no hook, pause or span concerns the next call. If so, and it passes every check, it needs
    /// no [`Engine`] to begin.
    #[inline(always)]
    pub(super) fn is_quiet(&self, options: &Options) -> bool {
        self.open.is_none() && !options.has_hooks() && !trace::is_enabled()
    }

    #[inline]
    pub(super) fn note_success(&mut self) {
        (self.stalls, self.turn_counted) = (0, true);
    }
}

pub(super) struct Engine<'r> {
    pub(super) tables: &'r Tables,
    pub(super) specs: &'static [&'static ToolSpec],
    pub(super) config: &'r Config,
    pub(super) core: &'r mut Core,
}

/// How a call came, and how far it has got.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attempt {
    /// The application runs the tool, under a permit.
    pub(super) two_phase: bool,
    pub(super) approved: bool,
    /// Warn mode has reported it.
    pub(super) warned: bool,
    pub(super) premature: bool,
}

pub(super) enum Cleared {
    Begun,
    NeedsApproval,
}

impl<'r> Engine<'r> {
    /// Name, edges and arguments.
    #[inline]
    pub(super) fn identify(
        &mut self,
        call: &Call<'_>,
        attempt: &mut Attempt,
    ) -> Result<(usize, AnyInput), Breach> {
        self.check_idle()?;
        if call.cut_off {
            return Err(Breach::cut_off());
        }
        let tool = self.tables.find(call.name()).ok_or_else(Breach::unknown_tool)?;
        self.check_order(tool, attempt)?;
        Ok((tool, parse_input(self.specs, tool, call.arguments(), self.config.max_argument_bytes)?))
    }

    #[inline]
    pub(super) fn check_idle(&self) -> Result<(), Breach> {
        self.core.pause().map_or(Ok(()), |pause| {
            let name = Excerpt::name(pause.call().name());
            Err(Rule::Busy.because(format!(
                "`{name}` is waiting for {}; try again after that",
                pause.waits_for()
            )))
        })
    }

    #[inline]
    pub(super) fn check_order(&self, tool: usize, attempt: &mut Attempt) -> Result<(), Breach> {
        self.enforce(
            self.core.guard.check_order(self.tables, tool),
            self.tables.name_of(tool),
            attempt,
        )
    }

    /// The checks that need the input.
    #[inline]
    pub(super) async fn clear(
        &mut self,
        id: &str,
        flight: &mut Flight,
        arguments: Option<&str>,
        input: &mut AnyInput,
        attempt: &mut Attempt,
    ) -> Result<Cleared, Breach> {
        let (tables, config) = (self.tables, self.config);
        let name = tables.name_of(flight.tool);
        read_keys(tables, flight, input)?;
        self.enforce(self.core.guard.check_history(tables, flight), name, attempt)?;
        if attempt.premature {
            let breach = Rule::SameTurn.because("it was not legal when this turn began; read the earlier results, then call it again");
            self.enforce(Err(breach), name, attempt)?;
        }
        self.core.guard.check_room(tables, flight, config.max_keys)?;
        for gate in &config.gates {
            let verdict = catch(|| gate(Proposal { id, name, arguments, input: &**input }));
            consult(verdict, Rule::Gate, "it was denied").await?;
        }
        if tables.node(flight.tool).approval && !attempt.approved {
            return Ok(Cleared::NeedsApproval);
        }
        self.core.guard.begin(tables, flight);
        for save in &config.checkpoints {
            let saved = catch(|| save(Snapshot::of(tables, self.core)));
            if let Err(breach) =
                consult(saved, Rule::Checkpoint, "the run could not be saved first").await
            {
                self.core.guard.release(tables, flight);
                return Err(breach);
            }
        }
        config.emit(Event::Started { id, name });
        Ok(Cleared::Begun)
    }

    /// Applies the mode to a rule's verdict.
    #[inline]
    pub(super) fn enforce(
        &self,
        verdict: Result<(), Breach>,
        name: &str,
        attempt: &mut Attempt,
    ) -> Result<(), Breach> {
        match verdict {
            Err(breach) if self.config.mode == Mode::Warn => {
                if !std::mem::replace(&mut attempt.warned, true) {
                    self.warn(breach, name);
                }
                Ok(())
            }
            verdict => verdict,
        }
    }

    #[cold]
    fn warn(&self, breach: Breach, name: &str) {
        let violation = self.violation(breach, name);
        trace::violation(self.config, &violation, false);
        self.config.warn(Warning::Violation(&violation));
    }

    /// Marks a call that is not legal now, at the start of its turn, if the options demand that.
    pub(super) fn screen(&self, call: &mut Call<'_>) {
        let (tables, guard) = (self.tables, &self.core.guard);
        if self.config.legal_at_turn_start
            && let Some(tool) = tables.find(call.name())
        {
            let breaks_history = |flight| guard.check_history(tables, &flight).is_err();
            call.premature =
                !guard.in_order(tables, tool) || self.flight(tool, call).is_ok_and(breaks_history);
        }
    }

    pub(super) fn flight(&self, tool: usize, call: &Call<'_>) -> Result<Flight, Breach> {
        let input =
            parse_input(self.specs, tool, call.arguments(), self.config.max_argument_bytes)?;
        let mut flight = Flight::new(tool);
        read_keys(self.tables, &mut flight, &input).map(|()| flight)
    }

    pub(super) fn violation(&self, breach: Breach, name: &str) -> Violation {
        self.core.guard.violation(self.tables, breach, name, self.config.router_version())
    }

    #[cold]
    pub(super) fn refuse(&mut self, id: &str, name: &str, breach: Breach) -> Outcome {
        Outcome::refused(id, name, self.reject(id, name, breach))
    }

    /// Counts and announces a refusal.
    #[cold]
    pub(super) fn reject(&mut self, id: &str, name: &str, breach: Breach) -> Violation {
        // The model is not at fault for these, so they say nothing about whether it is stalling.
        if !matches!(breach.rule(), Rule::Busy | Rule::Cancelled)
            && !std::mem::replace(&mut self.core.turn_counted, true)
        {
            self.core.stalls = self.core.stalls.saturating_add(1);
        }
        let violation = self.violation(breach, name);
        trace::violation(self.config, &violation, true);
        if self.config.is_observed() {
            self.config.emit(Event::Refused(&Outcome::refused(id, name, violation.clone())));
        }
        violation
    }

    /// Records and announces how a call that had begun ended.
    #[inline]
    pub(super) fn conclude(
        &mut self,
        id: &str,
        flight: &Flight,
        ending: Ending,
        learned: &mut Learned,
    ) -> Outcome {
        let content = match ending {
            Ok(content) => content,
            Err(mishap) => return self.conclude_badly(id, flight, mishap),
        };
        let tool = flight.tool;
        let name = match self.specs.get(tool) {
            Some(spec) => Cow::Borrowed(spec.name()),
            None => Cow::Owned(self.tables.name_of(tool).to_owned()),
        };
        self.core.guard.succeed(self.tables, flight, learned);
        self.core.note_success();
        let outcome = Outcome::succeeded(id, name, content);
        if self.config.is_observed() {
            self.config.emit(Event::Succeeded(&outcome));
            if self.tables.node(tool).kind == Kind::Terminal {
                self.config.emit(Event::Finished);
            }
        }
        outcome
    }

    #[cold]
    pub(super) fn conclude_badly(&mut self, id: &str, flight: &Flight, mishap: Mishap) -> Outcome {
        let name = self.tables.name_of(flight.tool);
        let outcome = match mishap {
            Mishap::Malformed(breach) => {
                self.core.guard.release(self.tables, flight);
                return self.refuse(id, name, breach);
            }
            Mishap::Failed(error) => {
                self.core.guard.release(self.tables, flight);
                Outcome::failed(id, name, &error)
            }
            Mishap::Interrupted(why) => Outcome::interrupted(id, name, why),
        };
        self.config.emit(Event::Failed(&outcome));
        outcome
    }

    /// Tells the observers if the call's future is dropped before [`Watch::done`].
    #[inline]
    pub(super) fn watch<'a>(&self, id: &'a str, name: &'a str) -> Watch<'a>
    where
        'r: 'a,
    {
        Watch(self.config.is_observed().then_some((self.config, id, name)))
    }
}

/// Awaits a hook. One that panicked has said no.
async fn consult(hook: Option<HookFuture>, rule: Rule, what: &str) -> Result<(), Breach> {
    let verdict = match hook {
        Some(mut future) => catch_async(future.as_mut()).await,
        None => None,
    };
    let verdict = verdict.unwrap_or_else(|| Err("a hook panicked".to_owned()));
    verdict.map_err(|reason| rule.because(format!("{what}: {}", Excerpt::reason(&reason))))
}

pub(super) struct Watch<'a>(Option<(&'a Config, &'a str, &'a str)>);

impl Watch<'_> {
    #[inline]
    pub(super) fn done(mut self) {
        self.0 = None;
    }
}

impl Drop for Watch<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some((config, id, name)) = self.0 {
            config.emit(Event::Failed(&Outcome::interrupted(id, name, "it was cancelled")));
        }
    }
}

//! The calls of one turn, and how far each has come.

use std::ops::Range;
use std::task::Waker;

use rig_core::effect::EffectId;
use rig_core::message::{AssistantMessage, CallId, ToolCall};
use rig_core::tool::ToolResult;

use super::history::{self, OpenTurn};
use crate::guard::arguments::parse_untyped;
use crate::run::trace::HostSpan;
use crate::{Call, Permit, Policy, Run};

/// The application's answer to a pause.
#[derive(Clone)]
pub(super) enum Answer {
    Approve,
    Deny(String),
    Supply(Result<String, String>),
}

#[derive(Default)]
pub(super) struct Queue {
    pub(super) slots: Vec<Slot>,
    /// Those of the first calls. Only the call after them may start, with those that join it.
    pub(super) results: Vec<ToolResult>,
    /// How many of the results were there before the pause.
    pub(super) replayed: usize,
    /// The pause that the current call stands on, and its answer.
    pub(super) answer: Option<(u64, Answer)>,
    /// Held while rig runs one of its own tools.
    pub(super) permit: Option<Permit>,
    /// Why no more calls will start.
    pub(super) halted: Option<String>,
    pub(super) waiting: Vec<Waker>,
    /// Set if the turn may have more calls than were shown: whether those count as premature.
    pub(super) late: Option<bool>,
}

pub(super) struct Slot {
    pub(super) source: ToolCall,
    pub(super) call: Call<'static>,
    /// The dispatch that came for it. A malformed call never gets one.
    effect: Option<EffectId>,
    /// rig has been given its result.
    pub(super) reported: bool,
    /// The agent's hooks have let its result through.
    passed: bool,
    /// It may run beside its neighbours.
    overlaps: bool,
    /// Its final arguments and rig's span, while such a call has passed every hook and waits for
    /// its result.
    pub(super) parked: Option<(String, Option<HostSpan>)>,
}

impl Queue {
    fn of(turn: &AssistantMessage) -> Self {
        Self { slots: turn.tool_calls().map(Slot::of).collect(), ..Self::default() }
    }

    pub(super) fn screened<P: Policy>(
        turn: &AssistantMessage,
        cut_off: bool,
        run: &mut Run<P>,
    ) -> Self {
        let mut queue = Self::of(turn);
        for slot in &mut queue.slots {
            slot.call.cut_off |= cut_off;
            run.screen(&mut slot.call);
        }
        queue.mark_overlaps(0, run);
        queue
    }

    pub(super) fn answered(turn: &OpenTurn<'_>, pause: u64, answer: Answer) -> Self {
        Self {
            results: turn.results.iter().copied().map(history::from_content).collect(),
            replayed: turn.results.len(),
            answer: Some((pause, answer)),
            ..Self::of(turn.assistant)
        }
    }

    /// The place of a dispatch. Calls that share an id and a name are told apart by their order.
    pub(super) fn place(
        &mut self,
        effect: EffectId,
        id: Option<&CallId>,
        name: &str,
    ) -> Option<usize> {
        let free = |slot: &Slot| {
            slot.effect.is_none()
                && !slot.is_malformed()
                && (Some(&slot.source.id), slot.call.name()) == (id, name)
        };
        let known = self.slots.iter().position(|slot| slot.effect == Some(effect));
        let place = known.or_else(|| self.slots.iter().position(free))?;
        self.slots[place].effect = Some(effect);
        Some(place)
    }

    /// Tells whether the turn had room for a call that was not shown with it.
    pub(super) fn add_late(&mut self, source: &ToolCall) -> bool {
        let Some(premature) = self.late else { return false };
        self.slots.push_mut(Slot::of(source)).call.premature = premature;
        true
    }

    /// The call at `place`, with its arguments as other hooks have left them.
    pub(super) fn call(&self, place: usize, arguments: &str) -> Call<'static> {
        let written = &self.slots[place].call;
        let mut call = Call::new(written.id(), written.name(), arguments).into_owned();
        (call.cut_off, call.premature) = (written.cut_off, written.premature);
        call
    }

    pub(super) fn mark_overlaps<P: Policy>(&mut self, first: usize, run: &Run<P>) {
        for slot in &mut self.slots[first..] {
            slot.overlaps =
                !slot.is_malformed() && !slot.call.cut_off && run.may_overlap(&slot.call);
        }
    }

    /// The current call and the neighbours that may run beside it, by their places.
    pub(super) fn neighbours(&self) -> Range<usize> {
        let first = self.results.len();
        first..first + self.slots[first..].iter().take_while(|slot| slot.overlaps).count()
    }

    /// Leaves a call that every hook has let through where an earlier call can take it along.
    pub(super) fn park(&mut self, place: usize, arguments: &str) {
        if self.neighbours().contains(&place) {
            self.slots[place].parked = Some((arguments.to_owned(), HostSpan::current()));
        }
    }

    /// Notes that rig is given a call's result, and tells whether it has been before.
    pub(super) fn report(&mut self, place: usize) -> bool {
        if self.slots[place].parked.take().is_some() {
            self.wake();
        }
        std::mem::replace(&mut self.slots[place].reported, true)
    }

    pub(super) fn pass(&mut self, effect: EffectId) {
        if let Some(slot) = self.slots.iter_mut().find(|slot| slot.effect == Some(effect)) {
            slot.passed = true;
        }
    }

    /// The results that went to the agent's hooks and did not come back, with their places and tools.
    pub(super) fn stopped_results(&self) -> impl Iterator<Item = (usize, String, ToolResult)> {
        let ended = self.slots.iter().zip(&self.results).enumerate().skip(self.replayed);
        ended
            .filter(|(_, (slot, _))| slot.is_dispatched() && slot.reported && !slot.passed)
            .map(|(place, (slot, result))| (place, slot.call.name().to_owned(), result.clone()))
    }

    pub(super) fn has_parked_before(&self, place: usize) -> bool {
        self.slots[..place].iter().any(|slot| slot.parked.is_some())
    }

    /// Whether a call has ended in a group, and rig has yet to be given its result.
    pub(super) fn owes_results(&self) -> bool {
        self.has_parked_before(self.results.len())
    }

    pub(super) fn wake(&mut self) {
        self.waiting.drain(..).for_each(Waker::wake);
    }
}

impl Slot {
    fn of(source: &ToolCall) -> Self {
        let mut call = history::to_call(source);
        // rig will not dispatch what it could not parse, so the guard must not pass it either.
        call.cut_off =
            source.function.invalid_arguments.is_some() && parse_untyped(call.arguments()).is_ok();
        let (source, effect, parked) = (source.clone(), None, None);
        Self { source, call, effect, reported: false, passed: false, overlaps: false, parked }
    }

    pub(super) fn is_dispatched(&self) -> bool {
        self.effect.is_some()
    }

    pub(super) fn is_malformed(&self) -> bool {
        self.source.function.invalid_arguments.is_some()
    }
}

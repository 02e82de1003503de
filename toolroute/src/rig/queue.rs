//! The calls of one turn, and how far each has come.

use std::task::Waker;

use rig_core::effect::EffectId;
use rig_core::message::{AssistantMessage, CallId, ToolCall};
use rig_core::tool::ToolResult;

use super::history::{self, OpenTurn};
use crate::guard::arguments::parse_untyped;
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
    /// Those of the first calls. The call after them is the only one that may go on.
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
}

pub(super) struct Slot {
    pub(super) source: ToolCall,
    pub(super) call: Call<'static>,
    /// The dispatch that came for it. A malformed call never gets one.
    effect: Option<EffectId>,
    /// rig has been given its result.
    pub(super) reported: bool,
}

impl Queue {
    fn of(turn: &AssistantMessage) -> Self {
        let slot = |source: &ToolCall| {
            let mut call = history::to_call(source);
            // rig will not dispatch what it could not parse, so the guard must not pass it either.
            call.cut_off = source.function.invalid_arguments.is_some()
                && parse_untyped(call.arguments()).is_ok();
            Slot { source: source.clone(), call, effect: None, reported: false }
        };
        Self { slots: turn.tool_calls().map(slot).collect(), ..Self::default() }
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

    /// The call at `place`, with its arguments as other hooks have left them.
    pub(super) fn call(&self, place: usize, arguments: &str) -> Call<'static> {
        let written = &self.slots[place].call;
        let mut call = Call::new(written.id(), written.name(), arguments).into_owned();
        (call.cut_off, call.premature) = (written.cut_off, written.premature);
        call
    }

    pub(super) fn wake(&mut self) {
        self.waiting.drain(..).for_each(Waker::wake);
    }
}

impl Slot {
    pub(super) fn is_malformed(&self) -> bool {
        self.source.function.invalid_arguments.is_some()
    }
}

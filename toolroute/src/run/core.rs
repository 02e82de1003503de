//! All that a run knows, apart from its options and the application's state.

use std::sync::Arc;

use super::pause::Pause;
use super::turn::TurnLog;
use crate::graph::tables::Tables;
use crate::guard::state::Guard;

/// A clone shares its memory, and is what a snapshot holds.
#[derive(Clone, Debug)]
pub(super) struct Core {
    pub(super) guard: Guard,
    /// Turns in a row with a refusal and no success.
    pub(super) stalls: u32,
    /// The current turn has already added to `stalls`, or cleared it.
    pub(super) turn_counted: bool,
    /// How many pauses there have been, which gives each its id.
    pub(super) pauses: u64,
    pub(super) pause: Option<Arc<Pause>>,
    /// The permits that were given out beside the one in `pause`, oldest first. Each takes its place in turn.
    pub(super) beside: Vec<Arc<Pause>>,
    pub(super) turn: Option<Box<TurnLog>>,
}

impl Core {
    #[inline]
    pub(super) fn new(tables: &Tables) -> Self {
        let guard = Guard::new(tables);
        Self {
            guard,
            stalls: 0,
            turn_counted: false,
            pauses: 0,
            pause: None,
            beside: Vec::new(),
            turn: None,
        }
    }

    /// The pause, unless its permit has been dropped.
    #[inline]
    pub(super) fn pause(&self) -> Option<&Pause> {
        std::iter::once(self.pause.as_ref()?)
            .chain(&self.beside)
            .map(|it| &**it)
            .find(|pause| !pause.is_abandoned())
    }
}

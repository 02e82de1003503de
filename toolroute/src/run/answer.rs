//! The answers to a pause.

use std::sync::Arc;

use super::handle::Run;
use super::outcome::Outcome;
use super::pause::{AnswerError, Pause};
use super::policy::Policy;
use super::trace::CallSpan;
use super::turn::{Calls, TurnLog};
use super::turns::Opening;
use crate::guard::violation::Rule;
use crate::media::Media;
use crate::text::Excerpt;

/// # Pauses
///
/// Each answer goes on with the calls that the pause held, and returns the whole turn: one outcome
/// for each call, from its first. Some are [pending](Outcome::is_pending) if the run paused again.
impl<P: Policy> Run<P> {
    /// Lets the paused call run, once. Every check is made again, and an `else approval` rule that the
    /// pause did not list pauses it again.
    ///
    /// A call that came through [`admit`](Self::admit) is not run here: it then waits for its result,
    /// and [`permit`](Self::permit) gives its permit.
    ///
    /// # Errors
    /// When the run is not waiting for approval of the [`Pause`] with this id.
    pub async fn approve(&mut self, pause: u64) -> Result<Vec<Outcome>, AnswerError> {
        let pause = self.take_pause(pause, true)?;
        let outcome = self.call(&pause.call, &pause.approved()).await;
        Ok(self.drive(Opening::Answered(Box::new(outcome))).await)
    }

    /// Refuses the paused call. The model reads `reason`.
    ///
    /// # Errors
    /// When the run is not waiting for approval of the [`Pause`] with this id.
    pub async fn deny(&mut self, pause: u64, reason: &str) -> Result<Vec<Outcome>, AnswerError> {
        let pause = self.take_pause(pause, true)?;
        let joint = if reason.is_empty() { "" } else { ": " };
        let breach = Rule::Approval
            .because(format!("approval was denied{joint}{}", Excerpt::reason(reason)));
        let outcome = self.engine().refuse(&pause.call, breach);
        CallSpan::of(self.options.config(), &pause.call).record(&outcome);
        Ok(self.drive(Opening::Answered(Box::new(outcome))).await)
    }

    /// Gives an `external` tool's result, or its error, as the text that the model will read.
    ///
    /// # Errors
    /// When the run is not waiting for the result of the [`Pause`] with this id.
    pub async fn supply(
        &mut self,
        pause: u64,
        result: Result<String, String>,
    ) -> Result<Vec<Outcome>, AnswerError> {
        self.supply_result(pause, result.map(|text| (text, Vec::new()))).await
    }

    /// [`supply`](Self::supply), for a success with images or files. Empty text becomes their notes.
    ///
    /// # Errors
    /// As for [`supply`](Self::supply).
    pub async fn supply_with_media(
        &mut self,
        pause: u64,
        text: impl Into<String>,
        media: Vec<Media>,
    ) -> Result<Vec<Outcome>, AnswerError> {
        self.supply_result(pause, Ok((text.into(), media))).await
    }

    async fn supply_result(
        &mut self,
        pause: u64,
        result: Result<(String, Vec<Media>), String>,
    ) -> Result<Vec<Outcome>, AnswerError> {
        let pause = self.take_pause(pause, false)?;
        let outcome = self.engine().conclude_pause(&pause, Some(result));
        CallSpan::of(self.options.config(), &pause.call).record(&outcome);
        Ok(self.drive(Opening::Answered(Box::new(outcome))).await)
    }

    /// Takes the pause with this id out of the run, if it waits for this kind of answer.
    fn take_pause(&mut self, id: u64, approval: bool) -> Result<Arc<Pause>, AnswerError> {
        self.engine().sweep();
        let Some(pause) = self.core.pause.clone().filter(|pause| pause.id == id) else {
            let text =
                format!("the run is not waiting on pause {id}: it may have been answered already");
            return Err(AnswerError(text));
        };
        if pause.needs_approval() != approval {
            return Err(AnswerError(pause.describe()));
        }
        self.core.pause = None;
        self.core
            .turn
            .get_or_insert_with(|| TurnLog::new(Calls::of([pause.call().into()].into_iter())));
        Ok(pause)
    }
}

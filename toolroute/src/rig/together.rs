//! Runs the `read_only` calls that rig has handed over at once as one group.
//!
//! Each call passes the application's hooks on its own and is then parked. The first takes along
//! those that are parked behind it.
//!
//! rig hands over several only if its `tool_concurrency` is raised. The adapter never raises it: a
//! hook cannot tell whether another has stopped a call or is still thinking about it, so only at 1
//! does a stop hold back the calls that follow.

use std::future::poll_fn;
use std::task::Poll;

use rig_core::tool::ToolResult;

use super::history;
use super::prompt::Prompt;
use crate::run::trace::HostSpan;
use crate::{Call, Policy, Run};

/// How often to yield for one call that is on its way. A trip through rig's bus takes one or two.
const PATIENCE: usize = 16;

/// Records a group's results when it is dropped, so that a dropped prompt keeps them too.
struct Recording<'a, P: Policy> {
    prompt: &'a Prompt<P>,
    run: &'a mut Run<P>,
}

impl<P: Policy> Prompt<P> {
    /// Runs the current call with its neighbours. `None` means that it is to be judged on its own.
    pub(super) async fn run_together(
        &self,
        place: usize,
        call: &Call<'static>,
    ) -> Option<ToolResult> {
        let mut calls = vec![call.clone()];
        let neighbours = self.state().queue.neighbours();
        for next in neighbours.skip(1) {
            let Some(call) = self.parked_soon(next).await else { break };
            calls.push(call);
        }
        if calls.len() == 1 {
            return None;
        }
        let mut run = self.shared.edit().await;
        let span = |at: usize| self.state().queue.slots[at].parked.as_ref()?.1.clone();
        let spans = [HostSpan::current()].into_iter().chain((place + 1..).map(span));
        self.lend(&mut run, calls.iter().map(Call::id).zip(spans));
        let recording = Recording { prompt: self, run: &mut run };
        recording.run.dispatch_group(calls).await;
        drop(recording);
        run.end_group();
        self.refuse_malformed(&mut run).await;
        self.state().queue.results.get(place).cloned()
    }

    /// Gives rig a chance to bring a call. It must not be waited for: rig may be holding it until
    /// the current call has ended, or a hook may have stopped it.
    async fn parked_soon(&self, place: usize) -> Option<Call<'static>> {
        let mut yields = 0;
        poll_fn(|context| {
            let queue = &self.state().queue;
            let slot = &queue.slots[place];
            let patience = if slot.is_dispatched() { PATIENCE } else { 1 };
            if slot.parked.is_some() || yields >= patience {
                return Poll::Ready(slot.parked.as_ref().map(|(text, _)| queue.call(place, text)));
            }
            yields += 1;
            context.waker().wake_by_ref();
            Poll::Pending
        })
        .await
    }
}

impl<P: Policy> Drop for Recording<'_, P> {
    fn drop(&mut self) {
        for outcome in self.run.group_outcomes() {
            self.prompt.record(history::to_result(outcome));
        }
    }
}

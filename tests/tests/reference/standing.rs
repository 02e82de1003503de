//! Where the reference says that a run stands, when no call waits.

use toolroute::{Policy, Run, Status};

use super::reference::{Question, Reference};
use crate::support::Drive;

pub struct Standing<'p> {
    position: Option<&'p str>,
    is_finished: bool,
    /// For each tool, whether it is offered. `None` allows either.
    offers: Vec<(&'p str, Option<bool>)>,
    is_stuck: Option<bool>,
}

impl<'p> Standing<'p> {
    pub fn of(reference: &Reference<'p>) -> Self {
        // Rules on different fields are weighed apart, which may offer too much but never too little.
        let answer = |tool, question| match reference.is_possible(tool, question) {
            false if reference.in_order(tool) && tool.key_shapes().len() > 1 => None,
            is_possible => Some(is_possible),
        };
        let tools = reference.plan.tools.iter();
        let mut is_stuck = Some(true);
        for tool in tools.clone() {
            match answer(tool, Question::OfferAfterWaiting) {
                Some(false) => {}
                None => is_stuck = None,
                Some(true) => {
                    is_stuck = Some(false);
                    break;
                }
            }
        }
        Self {
            position: reference.position().map(|(tool, _)| &*tool.name),
            is_finished: reference.is_finished(),
            offers: tools.map(|tool| (&*tool.name, answer(tool, Question::Offer))).collect(),
            is_stuck,
        }
    }

    pub fn assert_is_that_of<P: Policy>(
        &self,
        run: &Run<P>,
        is_stalled: bool,
        context: &dyn Fn() -> String,
    ) {
        assert_eq!(run.position(), self.position, "{}", context());
        let (legal, status) = (run.legal(), run.status());
        for (name, expected) in &self.offers {
            let offered = legal.contains(name);
            assert!(*expected != Some(!offered), "{name} is offered: {offered}, {}", context());
        }
        let expected = match () {
            () if self.is_finished => Status::Finished,
            () if legal.is_empty() && self.is_stuck.unwrap_or(status == Status::Stuck) => {
                Status::Stuck
            }
            () if is_stalled => Status::Stalled,
            () => Status::Ready,
        };
        assert_eq!(status, expected, "{}", context());
    }
}

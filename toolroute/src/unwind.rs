//! Keeps a panic in the application's code from taking the run with it.
//!
//! The guard counts a call before its body starts, so a run is consistent wherever a panic comes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::task::{Context, Poll};

#[inline(always)]
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

/// Gives `None` if polling the future panics.
#[inline]
pub(crate) fn catch_async<F: Future + ?Sized>(future: Pin<&mut F>) -> Catch<'_, F> {
    Catch(future)
}

pub(crate) struct Catch<'a, F: ?Sized>(Pin<&'a mut F>);

impl<F: Future + ?Sized> Future for Catch<'_, F> {
    type Output = Option<F::Output>;

    // A type of its own, and not `poll_fn`, so that this can be inlined.
    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        match catch(|| self.0.as_mut().poll(context)) {
            Some(poll) => poll.map(Some),
            None => Poll::Ready(None),
        }
    }
}

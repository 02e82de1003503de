//! What a run enforces and executes.

use std::pin::pin;

use super::job::{Job, Stage};
use super::outcome::Interruption;
use crate::graph::handle::Graph;
use crate::graph::tables::SharedTables;
use crate::guard::spec::ToolSpec;
use crate::platform::{MaybeSend, MaybeSync};
use crate::unwind::catch_async;

/// What a [`Run`](crate::Run) enforces: a [`Router`], or a [`Graph`] whose tools run elsewhere.
///
/// It is not for implementing by hand.
pub trait Policy: Clone + Send + Sync + 'static {
    /// The application state that a run owns and its tools borrow.
    type State: MaybeSend + MaybeSync + 'static;

    /// Empty for a policy that has no tool bodies.
    #[doc(hidden)]
    const SPECS: &'static [&'static ToolSpec];
    #[doc(hidden)]
    fn tables(&self) -> &SharedTables;
    /// Only the guard can make a `Job`.
    #[doc(hidden)]
    fn execute(job: &mut Job<'_>, state: &Self::State) -> impl Future<Output = ()> + MaybeSend;
}

/// A checked set of tools. Implemented by [`router!`](crate::router), never by hand.
///
/// The router's type has these functions, and more, as inherent ones; the trait is for generic code.
pub trait Router: Policy + Copy + Default {
    /// Its tools, edges and rules, by name.
    fn graph() -> &'static Graph;

    /// Its tools, in the order of `tools = [..]`.
    fn specs() -> &'static [&'static ToolSpec] {
        Self::SPECS
    }
}

/// A router with `memory = Type`. Implemented by [`router!`](crate::router), never by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no memory",
    note = "add `memory = Type` to its `router!`"
)]
pub trait Remembers: Router {
    /// What its runs keep of their calls.
    type Memory: 'static;
}

impl Policy for Graph {
    type State = ();

    const SPECS: &'static [&'static ToolSpec] = &[];

    fn tables(&self) -> &SharedTables {
        &self.0
    }

    async fn execute(_: &mut Job<'_>, (): &()) {}
}

/// Runs a job's tool, and keeps a panic in it from going further.
#[inline]
pub(super) async fn execute<P: Policy>(job: &mut Job<'_>, state: &P::State) {
    if catch_async(pin!(P::execute(job, state))).await.is_none() {
        job.stage = Stage::Interrupted(Interruption::Panicked);
    }
}

//! A run's mode, limits and hooks.

use std::fmt;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use super::event::{Event, Observers, Warning};
use super::proposal::{GateFuture, OwnedProposal, Proposal};
use super::snapshot::Snapshot;
use crate::guard::book::Settings;
use crate::guard::schemas::GivenSchema;
use crate::platform::{
    HookFuture, MaybeSend, MaybeSync, build_router_version, detect_edge_runtime,
};
use crate::time::Clock;
use crate::unwind::catch;

/// What a run does with a call that breaks a rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Refuse it: its body never starts.
    #[default]
    Strict,
    /// Report it once and run it anyway, to try a router on live traffic.
    ///
    /// This waives edges and rules about history, so `ensure` is no longer a promise. Unknown tools,
    /// bad arguments, size limits, gates and approval are handled as in strict mode.
    Warn,
}

/// A run's mode, limits and hooks. Clones are cheap, so one value can serve many runs.
///
/// ```
/// use toolroute::{Event, Options};
///
/// let options = Options::new()
///     .gate_sync(|call| match call.name() {
///         "refund" => Err("refunds are paused today".into()),
///         _ => Ok(()),
///     })
///     .observe(|event| {
///         if let Event::Refused(outcome) = event {
///             eprintln!("{}", outcome.content());
///         }
///     });
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options(Option<Arc<Config>>);

macro_rules! hooks {
    ($($name:ident: Fn($argument:ty) $(-> $result:ty)?;)*) => {$(
        pub(super) trait $name: Fn($argument) $(-> $result)? + MaybeSend + MaybeSync {}
        impl<F: Fn($argument) $(-> $result)? + MaybeSend + MaybeSync> $name for F {}
    )*};
}

hooks! {
    BorrowingGate: Fn(Proposal<'_>) -> HookFuture;
    OwningGate: Fn(OwnedProposal) -> HookFuture;
    Checkpoint: Fn(Snapshot) -> HookFuture;
    Sink: Fn(Warning<'_>);
}

#[derive(Clone)]
pub(super) enum Gate {
    Borrowing(Arc<dyn BorrowingGate>),
    Owning(Arc<dyn OwningGate>),
}

#[derive(Clone)]
pub(crate) struct Config {
    pub(super) mode: Mode,
    pub(super) settings: Settings,
    pub(super) max_concurrency: usize,
    pub(super) stall_after: u32,
    pub(super) legal_at_turn_start: bool,
    #[cfg(feature = "tracing")]
    pub(super) trace_arguments: bool,
    pub(super) gates: Vec<Gate>,
    pub(super) checkpoints: Vec<Arc<dyn Checkpoint>>,
    pub(crate) observers: Observers,
    sink: Option<Arc<dyn Sink>>,
    /// When set by hand: whether the edge warning is still to be sent.
    edge_warning_due: Option<Arc<AtomicBool>>,
}

impl Options {
    /// Strict mode, the default limits and no hooks.
    pub const fn new() -> Self {
        Self(None)
    }

    /// Sets what happens to a call that breaks a rule.
    pub fn mode(self, mode: Mode) -> Self {
        self.with(|config| config.mode = mode)
    }

    /// Sends warn mode's warnings to `sink` and not to stderr.
    pub fn on_warning(self, sink: impl Fn(Warning<'_>) + MaybeSend + MaybeSync + 'static) -> Self {
        self.with(|config| config.sink = Some(Arc::new(sink)))
    }

    /// Adds a gate, which sees each call that has passed the rules and may deny it.
    ///
    /// The model reads the reason. Gates run in the order added, before approval is asked and again
    /// after it is given. A gate that panics denies.
    pub fn gate_sync(
        self,
        gate: impl Fn(Proposal<'_>) -> Result<(), String> + MaybeSend + MaybeSync + 'static,
    ) -> Self {
        self.gate(move |call| std::future::ready(gate(call)))
    }

    /// Adds a [gate](Self::gate_sync) that awaits. It must let go of the call by the time it answers.
    ///
    /// ```
    /// # async fn is_switched_off(_: &str) -> bool { false }
    /// let options = toolroute::Options::new().gate_async(|call| async move {
    ///     if is_switched_off(call.name()).await { Err("it is switched off".into()) } else { Ok(()) }
    /// });
    /// ```
    pub fn gate_async<F>(
        self,
        gate: impl Fn(OwnedProposal) -> F + MaybeSend + MaybeSync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), String>> + MaybeSend + 'static,
    {
        let gate = move |call| -> HookFuture { Box::pin(gate(call)) };
        self.with(|config| config.gates.push(Gate::Owning(Arc::new(gate))))
    }

    /// Adds a [gate](Self::gate_sync) that reads the call first, and then returns a future of
    /// `Result<(), String>`. The future cannot hold the call, which saves the copy that
    /// [`gate_async`](Self::gate_async) makes.
    pub fn gate<F>(self, gate: impl Fn(Proposal<'_>) -> F + MaybeSend + MaybeSync + 'static) -> Self
    where
        // The compiler quotes the next line in its error, with the comment.
        F: GateFuture, // To use the call inside `async move`, write `gate_async`.
    {
        let gate = move |call: Proposal<'_>| gate(call).boxed();
        self.with(|config| config.gates.push(Gate::Borrowing(Arc::new(gate))))
    }

    /// Adds an observer of the run's events. One that panics does not disturb the run.
    pub fn observe(self, observer: impl Fn(Event<'_>) + MaybeSend + MaybeSync + 'static) -> Self {
        self.with(|config| config.observers.0.push(Arc::new(observer)))
    }

    /// Saves the run just before each tool starts. If `save` fails, the call is refused with its reason.
    ///
    /// The snapshot already counts the call as interrupted, so a process that is killed inside a
    /// `max_calls = 1` tool does not run it again. Save once more when the turn returns.
    pub fn checkpoint<F>(
        self,
        save: impl Fn(Snapshot) -> F + MaybeSend + MaybeSync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), String>> + MaybeSend + 'static,
    {
        let save = move |snapshot: Snapshot| -> HookFuture { Box::pin(save(snapshot)) };
        self.with(|config| config.checkpoints.push(Arc::new(save)))
    }

    /// Also demands that each call of a turn was legal when the turn began, for graphs where the
    /// model must have read one result before it makes the next call. Off by default.
    pub fn legal_at_turn_start(self, demanded: bool) -> Self {
        self.with(|config| config.legal_at_turn_start = demanded)
    }

    /// How many turns in a row, with a refusal and no success, make the run
    /// [stalled](crate::Status::Stalled). The default is 5; 0 means never.
    pub fn stall_after(self, turns: u32) -> Self {
        self.with(|config| config.stall_after = turns)
    }

    /// The longest arguments that a call may have. The default is 16 MiB.
    pub fn max_argument_bytes(self, bytes: usize) -> Self {
        self.with(|config| config.settings.max_argument_bytes = bytes)
    }

    /// How many distinct key values the run's rules may remember. The default is 100,000.
    ///
    /// Past it, a call that would add one is refused, in warn mode too. Nothing is forgotten, except
    /// what has left its window.
    pub fn max_keys(self, keys: usize) -> Self {
        self.with(|config| config.settings.max_keys = keys)
    }

    /// How many `read_only` calls of a turn may run at the same time. The default is 16; with 1 or 0
    /// they run one by one.
    pub fn max_concurrency(self, calls: usize) -> Self {
        self.with(|config| config.max_concurrency = calls)
    }

    /// Whether a call is mended where it has only one possible meaning. On by default.
    ///
    /// That covers `3.0` for an integer, JSON in quotes where the schema takes no string, and a tool's
    /// exact name in a wrapper such as `functions.search`. Rules, gates, approval and the tool all see the
    /// mended call.
    pub fn mend(self, allowed: bool) -> Self {
        self.with(|config| config.settings.mends = allowed)
    }

    /// Gives a tool of a [`Graph`](crate::Graph) the JSON Schema of its input. Its calls are then
    /// [mended](Self::mend) by it, and held to its bounds. A router's tools have their own.
    pub fn schema(self, tool: &str, schema: serde_json::Value) -> Self {
        let schema = Arc::new(GivenSchema::new(schema));
        self.with(|config| drop(config.settings.schemas.insert(tool.to_owned(), schema)))
    }

    /// Sets the time that rules with `within` go by. A run never lets it go backwards.
    ///
    /// The default is the system's clock. `wasm32-unknown-unknown` has none, and without one a call
    /// under such a rule is refused.
    pub fn clock(self, now: impl Fn() -> SystemTime + MaybeSend + MaybeSync + 'static) -> Self {
        self.with(|config| config.settings.clock = Clock::Given(Arc::new(now)))
    }

    /// Names the model SDK in [`Violation::router_version`](crate::Violation::router_version).
    pub fn sdk(self, name: &str, version: &str) -> Self {
        self.with(|config| {
            config.settings.router_version = Some(build_router_version(Some((name, version))))
        })
    }

    /// [`sdk`](Self::sdk), unless the application has named one.
    #[cfg(any(feature = "rig", feature = "mcp"))]
    pub(crate) fn default_sdk(self, name: &str, version: &str) -> Self {
        if self.config().settings.router_version.is_some() { self } else { self.sdk(name, version) }
    }

    /// Overrides [`detect_edge_runtime`]. The edge warning is then sent once for these options and
    /// their clones, and not once for the process.
    pub fn edge_runtime(self, is_edge: bool) -> Self {
        self.with(|config| config.edge_warning_due = Some(Arc::new(is_edge.into())))
    }

    /// Puts each call's arguments in its span, and the reason, which may quote them, in each
    /// violation's event. Off by default: they often hold personal data.
    #[cfg(feature = "tracing")]
    pub fn trace_arguments(self, recorded: bool) -> Self {
        self.with(|config| config.trace_arguments = recorded)
    }

    pub(super) fn with(mut self, change: impl FnOnce(&mut Config)) -> Self {
        change(Arc::make_mut(self.0.get_or_insert_with(|| Arc::new(Config::DEFAULT.clone()))));
        self
    }

    #[inline]
    pub(super) fn config(&self) -> &Config {
        self.0.as_deref().unwrap_or(Config::DEFAULT)
    }
}

impl Config {
    pub(super) const DEFAULT: &Self = &Self {
        mode: Mode::Strict,
        settings: Settings::DEFAULT,
        max_concurrency: 16,
        stall_after: 5,
        legal_at_turn_start: false,
        #[cfg(feature = "tracing")]
        trace_arguments: false,
        gates: Vec::new(),
        checkpoints: Vec::new(),
        observers: Observers::NONE,
        sink: None,
        edge_warning_due: None,
    };

    pub(super) fn warn(&self, warning: Warning<'_>) {
        match &self.sink {
            Some(sink) => drop(catch(|| sink(warning))),
            None => drop(writeln!(std::io::stderr(), "toolroute: {warning}")),
        }
    }

    pub(super) fn warn_of_edge_runtime(&self) {
        static DUE: AtomicBool = AtomicBool::new(detect_edge_runtime());
        let due = self.edge_warning_due.as_deref().unwrap_or(&DUE);
        if self.mode == Mode::Warn && due.swap(false, Ordering::Relaxed) {
            self.warn(Warning::EdgeRuntime);
        }
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Config")
            .field("mode", &self.mode)
            .field("gates", &self.gates.len())
            .field("observers", &self.observers)
            .finish_non_exhaustive()
    }
}

//! What a prompt and the application share: a run, and a copy that can be read while a tool has it.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, ThreadId};

use futures::lock;
use rig_core::message::Message;

use super::history;
use super::stop::Stop;
use crate::platform::{HookFuture, MaybeSend, MaybeSync};
use crate::text::Excerpt;
use crate::{Pause, Policy, Run, Snapshot};

pub(super) trait Save:
    Fn(Snapshot, Vec<Message>) -> HookFuture + MaybeSend + MaybeSync
{
}
impl<F: Fn(Snapshot, Vec<Message>) -> HookFuture + MaybeSend + MaybeSync> Save for F {}

pub(super) struct Shared<P: Policy> {
    pub(super) policy: P,
    pub(super) run: Arc<lock::Mutex<Run<P>>>,
    /// The application's hold on the run, and the thread that took it.
    reader: Mutex<Option<(ThreadId, Weak<Hold<P>>)>>,
    latest: Arc<Mutex<Latest>>,
}

type Hold<P> = lock::OwnedMutexGuard<Run<P>>;

/// The run, as the application reads it.
pub(super) struct Reading<P: Policy>(Arc<Hold<P>>);

impl<P: Policy> Deref for Reading<P> {
    type Target = Run<P>;

    fn deref(&self) -> &Run<P> {
        &self.0
    }
}

pub(super) struct Latest {
    /// The run as it was when it was last let go, or when its tool began.
    pub(super) snapshot: Snapshot,
    pub(super) waiting: Option<Waiting>,
    /// How many of the first calls that have no result may have started.
    pub(super) in_flight: usize,
    pub(super) messages: Vec<Message>,
    pub(super) save: Option<Arc<dyn Save>>,
    /// Rises when a prompt begins and when it ends, so it is odd during one.
    pub(super) revision: u64,
}

/// A pause that the application can answer.
pub(super) struct Waiting(pub(super) Arc<Pause>);

impl Latest {
    /// The messages, with a result for each call.
    pub(super) fn closed(&self) -> Vec<Message> {
        let mut messages = self.messages.clone();
        history::close(&mut messages, self.in_flight);
        messages
    }
}

impl Waiting {
    fn of<P: Policy>(run: &Run<P>) -> Option<Self> {
        // A graph's run also pauses while rig runs its tool, and nobody else has that result.
        run.shared_pause().filter(|pause| pause.needs_approval() || !P::SPECS.is_empty()).map(Self)
    }

    /// With each `else approval` rule that the call breaks.
    pub(super) fn describe(&self) -> String {
        self.0.describe() + &self.0.describe_reasons()
    }
}

/// No update under these locks can be left half done, so a panic elsewhere does not spoil them.
pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn store(latest: &Mutex<Latest>, snapshot: Snapshot) -> HookFuture {
    let mut latest = locked(latest);
    latest.snapshot = snapshot;
    let Some(save) = latest.save.clone() else { return Box::pin(async { Ok(()) }) };
    let (snapshot, messages) = (latest.snapshot.clone(), latest.messages.clone());
    drop(latest);
    save(snapshot, messages)
}

impl<P: Policy> Shared<P> {
    pub(super) fn new(run: Run<P>, messages: Vec<Message>) -> Arc<Self> {
        let (snapshot, waiting, in_flight) = (run.snapshot(), Waiting::of(&run), run.in_flight());
        let latest = Latest { snapshot, waiting, in_flight, messages, save: None, revision: 0 };
        let latest = Arc::new(Mutex::new(latest));
        let options = run.options().clone().default_sdk("rig", "0.44").checkpoint({
            let latest = Arc::clone(&latest);
            move |snapshot| store(&latest, snapshot)
        });
        let policy = run.policy().clone();
        let run = Arc::new(lock::Mutex::new(run.with_options(options)));
        Arc::new(Self { policy, run, reader: Mutex::default(), latest })
    }

    /// Readers on one thread share a hold, so that two in one expression do not wait for each other.
    pub(super) async fn read(&self) -> Reading<P> {
        if let Some(hold) = self.held_here() {
            return Reading(hold);
        }
        let hold = Arc::new(Arc::clone(&self.run).lock_owned().await);
        *locked(&self.reader) = Some((thread::current().id(), Arc::downgrade(&hold)));
        Reading(hold)
    }

    /// A hold that this thread took. Its holder is not running, so it is kept over an `await`.
    fn held_here(&self) -> Option<Arc<Hold<P>>> {
        let reader = locked(&self.reader);
        reader.as_ref().filter(|(taker, _)| *taker == thread::current().id())?.1.upgrade()
    }

    pub(super) fn latest(&self) -> MutexGuard<'_, Latest> {
        locked(&self.latest)
    }

    pub(super) async fn edit(&self) -> Editing<'_, P> {
        Editing { run: self.run.lock().await, latest: &self.latest }
    }

    /// It holds the run, so that saves reach the store in order, each with matching messages.
    pub(super) async fn save(&self) -> Result<(), String> {
        if self.latest().save.is_none() {
            return Ok(());
        }
        let run = self.run.lock().await;
        let saved = store(&self.latest, run.snapshot()).await;
        saved.map_err(|error| Stop::Unsaved.because(Excerpt::reason(&error)))
    }

    /// Reserves the conversation for a prompt that was made at `revision`.
    pub(super) fn lease(&self, revision: u64) -> Result<PromptLease, String> {
        if self.held_here().is_some() {
            return Err(Stop::Busy.because(
                "the value from `Conversation::run` is still held, and the prompt would wait for \
                 it; drop it first, or read the pause with `Conversation::pause`",
            ));
        }
        let mut latest = self.latest();
        if latest.revision != revision || revision % 2 == 1 {
            return Err(Stop::Busy.because("another prompt of this conversation came first"));
        }
        latest.revision += 1;
        Ok(PromptLease(Arc::clone(&self.latest)))
    }
}

pub(super) struct PromptLease(Arc<Mutex<Latest>>);

impl Drop for PromptLease {
    fn drop(&mut self) {
        locked(&self.0).revision += 1;
    }
}

/// The run, to change. Letting it go, even by dropping a prompt, brings [`Latest`] up to date.
pub(super) struct Editing<'a, P: Policy> {
    run: lock::MutexGuard<'a, Run<P>>,
    latest: &'a Mutex<Latest>,
}

impl<P: Policy> Deref for Editing<'_, P> {
    type Target = Run<P>;

    fn deref(&self) -> &Run<P> {
        &self.run
    }
}

impl<P: Policy> DerefMut for Editing<'_, P> {
    fn deref_mut(&mut self) -> &mut Run<P> {
        &mut self.run
    }
}

impl<P: Policy> Drop for Editing<'_, P> {
    fn drop(&mut self) {
        self.run.borrow_only(Vec::new());
        let mut latest = locked(self.latest);
        (latest.snapshot, latest.waiting) = (self.run.snapshot(), Waiting::of(&self.run));
        latest.in_flight = self.run.in_flight();
    }
}

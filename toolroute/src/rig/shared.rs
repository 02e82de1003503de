//! What a prompt and the application share: a run, and a copy that can be read while a tool has it.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures::lock;
use rig_core::message::Message;

use super::stop::Stop;
use crate::platform::{HookFuture, MaybeSend, MaybeSync};
use crate::text::Excerpt;
use crate::{Call, Policy, Run, Snapshot};

pub(super) trait Save:
    Fn(Snapshot, Vec<Message>) -> HookFuture + MaybeSend + MaybeSync
{
}
impl<F: Fn(Snapshot, Vec<Message>) -> HookFuture + MaybeSend + MaybeSync> Save for F {}

pub(super) struct Shared<P: Policy> {
    pub(super) policy: P,
    pub(super) run: lock::Mutex<Run<P>>,
    latest: Arc<Mutex<Latest>>,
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
pub(super) struct Waiting {
    pub(super) id: u64,
    pub(super) approval: bool,
    pub(super) call: Call<'static>,
    reasons: String,
}

impl Waiting {
    fn of<P: Policy>(run: &Run<P>) -> Option<Self> {
        // A graph's run also pauses while rig runs its tool, and nobody else has that result.
        let pause = run.pause().filter(|pause| pause.needs_approval() || !P::SPECS.is_empty())?;
        Some(Self {
            id: pause.id(),
            approval: pause.needs_approval(),
            call: pause.call().clone(),
            reasons: pause.describe_reasons(),
        })
    }

    pub(super) fn describe(&self) -> String {
        let what = if self.approval { "approval" } else { "its result" };
        format!("`{}` is waiting for {what}{}", Excerpt::name(self.call.name()), self.reasons)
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
        Arc::new(Self { policy, run: lock::Mutex::new(run.with_options(options)), latest })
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
        let mut latest = locked(self.latest);
        (latest.snapshot, latest.waiting) = (self.run.snapshot(), Waiting::of(&self.run));
        latest.in_flight = self.run.in_flight();
    }
}

//! One call at a time for each run, in this process and among replicas.
//!
//! A call first writes its name into the run's record, with a versioned write, and takes it out when
//! it saves its result. Meanwhile it rewrites the record now and then. A replica that finds the name
//! waits, and takes over only once the version has stood still for a whole lease; that needs no
//! agreement between clocks. The record that it then finds counts the lost call as interrupted.

use std::collections::HashMap;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use tokio::sync::{Mutex as Queue, OwnedMutexGuard, mpsc, oneshot};
use tokio::time::{Instant, sleep, timeout};

use super::arrival::Place;
use super::record::{Deadline, FORMAT_VERSION, Saved, StoredRun};
use super::store::{AnyStore, Store};
use super::token::random_token;
use crate::Snapshot;
use crate::text::Excerpt;

const LEASE: Duration = Duration::from_secs(30);
const RENEW_EVERY: Duration = Duration::from_secs(5);
const FIRST_POLL: Duration = Duration::from_millis(10);
const SLOWEST_POLL: Duration = Duration::from_millis(500);
const WRITE_TRIES: u32 = 3;

/// Why a run could not be had, or saved.
#[derive(Debug, thiserror::Error)]
pub(super) enum Trouble {
    #[error("the run has expired")]
    Missing,
    #[error("the run has expired, or another server has taken it over")]
    Lost,
    #[error("the store of runs failed: {}", Excerpt::reason(.0))]
    Store(String),
    #[error("{}", Excerpt::reason(.0))]
    Unreadable(String),
}

/// A server's runs.
#[derive(Clone)]
pub(super) struct Runs {
    store: Arc<dyn AnyStore>,
    pub(super) ttl: Duration,
    /// Calls in this process wait here, so only those of other replicas have to poll the store.
    queues: Arc<Mutex<HashMap<String, Weak<Queue<()>>>>>,
}

impl Runs {
    pub(super) fn new(store: impl Store, ttl: Duration) -> Self {
        Self { store: Arc::new(store), ttl, queues: Arc::default() }
    }

    /// The run as it stands, without waiting for it.
    pub(super) async fn peek(&self, id: &str) -> Result<Option<Saved>, Trouble> {
        Ok(self.read(id).await?.1.map(|stored| stored.saved))
    }

    /// Holds a run whose id nobody else knows yet. Nothing is stored until it is first saved.
    pub(super) fn begin(&self, id: &str, blank: Saved) -> Lease {
        LeaseWriter::new(self, id, 0, blank).start(None)
    }

    /// Waits for the run, and holds it. If there is none, it begins as `blank`.
    ///
    /// Calls join the run's queue in the order of their places.
    pub(super) async fn claim(
        &self,
        id: &str,
        blank: Option<Saved>,
        place: Option<&Place>,
    ) -> Result<(Lease, Saved), Trouble> {
        if let Some(place) = place {
            place.reach_front().await;
        }
        // Unconstrained, its first poll is sure to join the queue.
        let mut turn = pin!(tokio::task::unconstrained(self.queue(id).lock_owned()));
        let turn = poll_fn(|context| {
            let turn = turn.as_mut().poll(context);
            place.into_iter().for_each(Place::leave);
            turn
        });
        let turn = Arc::new(turn.await);
        let mut watched = (0, Instant::now());
        let mut pause = FIRST_POLL;
        loop {
            let (version, stored) = self.read(id).await?;
            if watched.0 != version {
                watched = (version, Instant::now());
            }
            let held = stored.as_ref().is_some_and(|stored| stored.holder.is_some());
            if !held || watched.1.elapsed() >= LEASE {
                let saved = stored.map(|stored| stored.saved).or_else(|| blank.clone());
                let saved = saved.ok_or(Trouble::Missing)?;
                let lease =
                    LeaseWriter::new(self, id, version, saved.clone()).start(Some(turn.clone()));
                match lease.checkpoint(saved.run.clone()).await {
                    Ok(()) => return Ok((lease, saved)),
                    // Losing is no fault, unless nobody else has written either.
                    Err(Trouble::Lost) if self.read(id).await?.0 != version => {}
                    Err(Trouble::Lost) => {
                        return Err(Trouble::Store("it refused the next version".to_owned()));
                    }
                    Err(trouble) => return Err(trouble),
                }
            }
            sleep(pause).await;
            pause = (pause * 2).min(SLOWEST_POLL);
        }
    }

    fn queue(&self, id: &str) -> Arc<Queue<()>> {
        let mut queues = self.queues.lock().unwrap_or_else(PoisonError::into_inner);
        queues.get(id).and_then(Weak::upgrade).unwrap_or_else(|| {
            queues.retain(|_, queue| queue.strong_count() > 0);
            let queue = Arc::default();
            queues.insert(id.to_owned(), Arc::downgrade(&queue));
            queue
        })
    }

    /// The stored version, which is 0 for none, and the record unless it has expired.
    async fn read(&self, id: &str) -> Result<(u64, Option<StoredRun>), Trouble> {
        let Some((version, text)) = self.store.read(id).await.map_err(Trouble::Store)? else {
            return Ok((0, None));
        };
        let stored = StoredRun::parse(&text).map_err(Trouble::Unreadable)?;
        Ok((version, (!stored.expires.has_passed()).then_some(stored)))
    }
}

/// A call's hold on its run. Once every clone is dropped, the run is free as it was last saved.
#[derive(Clone)]
pub(super) struct Lease(mpsc::UnboundedSender<(Order, oneshot::Sender<Result<(), Trouble>>)>);

enum Order {
    Checkpoint(Snapshot),
    Hold(Saved),
    Release(Saved),
}

impl Lease {
    /// Saves the run and keeps hold of it.
    pub(super) async fn checkpoint(&self, run: Snapshot) -> Result<(), Trouble> {
        self.order(Order::Checkpoint(run)).await
    }

    /// Saves the run with all that goes with it, and keeps hold of it.
    pub(super) async fn hold(&self, saved: Saved) -> Result<(), Trouble> {
        self.order(Order::Hold(saved)).await
    }

    /// Saves the run and frees it.
    pub(super) async fn release(self, saved: Saved) -> Result<(), Trouble> {
        self.order(Order::Release(saved)).await
    }

    async fn order(&self, order: Order) -> Result<(), Trouble> {
        let (done, result) = oneshot::channel();
        self.0.send((order, done)).map_err(|_| Trouble::Lost)?;
        result.await.unwrap_or(Err(Trouble::Lost))
    }
}

/// Makes all of one lease's writes, in a task of its own: a cancelled call cannot cut one short.
struct LeaseWriter {
    runs: Runs,
    id: String,
    name: String,
    /// The version that is in the store.
    version: u64,
    /// The store has this writer's name.
    holds: bool,
    stored: StoredRun,
}

impl LeaseWriter {
    fn new(runs: &Runs, id: &str, version: u64, saved: Saved) -> Self {
        let stored =
            StoredRun { version: FORMAT_VERSION, expires: Deadline(0), holder: None, saved };
        let (runs, id) = (runs.clone(), id.to_owned());
        Self { runs, id, name: random_token(), version, holds: false, stored }
    }

    /// The next call in this process waits for `turn`, which lasts until the last write is done.
    fn start(mut self, turn: Option<Arc<OwnedMutexGuard<()>>>) -> Lease {
        let (lease, mut orders) = mpsc::unbounded_channel::<(Order, oneshot::Sender<_>)>();
        tokio::spawn(async move {
            let _turn = turn;
            loop {
                let (hold, done) = match timeout(RENEW_EVERY, orders.recv()).await {
                    Ok(Some((Order::Checkpoint(run), done))) => {
                        self.stored.saved.run = run;
                        (true, Some(done))
                    }
                    Ok(Some((Order::Hold(saved), done))) => {
                        self.stored.saved = saved;
                        (true, Some(done))
                    }
                    Ok(Some((Order::Release(saved), done))) => {
                        self.stored.saved = saved;
                        (false, Some(done))
                    }
                    Ok(None) => (false, None),
                    Err(_) => (true, None),
                };
                match done {
                    Some(done) => drop(done.send(self.write(hold).await)),
                    // If this fails, the lease runs out or the call's next write finds out.
                    None if self.holds => drop(self.write(hold).await),
                    None => {}
                }
                if !hold {
                    break;
                }
            }
        });
        Lease(lease)
    }

    async fn write(&mut self, hold: bool) -> Result<(), Trouble> {
        // A run must not expire under a call that outlasts a short `ttl`.
        let ttl = if hold { self.runs.ttl.max(LEASE * 2) } else { self.runs.ttl };
        self.stored.expires = Deadline::after(ttl);
        self.stored.holder = hold.then(|| self.name.clone());
        let text = serde_json::to_string(&self.stored)
            .map_err(|error| Trouble::Unreadable(error.to_string()))?;
        let mut tries = 0;
        loop {
            tries += 1;
            let next = self.version.saturating_add(1);
            let trouble = match self.runs.store.write(&self.id, next, &text, ttl).await {
                Ok(true) => {
                    (self.version, self.holds) = (next, hold);
                    return Ok(());
                }
                Ok(false) => Trouble::Lost,
                Err(error) => Trouble::Store(error),
            };
            // A write that reported an error, this one or an earlier one, may still have been made.
            match self.runs.store.read(&self.id).await {
                Ok(Some((version, found))) if version >= next && self.wrote(&found, &text) => {
                    (self.version, self.holds) = (version, hold || found != text);
                    if found == text {
                        return Ok(());
                    }
                }
                _ if matches!(trouble, Trouble::Lost) => return Err(trouble),
                _ => {}
            }
            if tries == WRITE_TRIES {
                return Err(trouble);
            }
            sleep(FIRST_POLL * 5 * tries).await;
        }
    }

    fn wrote(&self, found: &str, latest: &str) -> bool {
        found == latest
            || StoredRun::parse(found)
                .is_ok_and(|stored| stored.holder.as_ref() == Some(&self.name))
    }
}

//! Where runs are kept between calls.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::pin::Pin;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::unwind::catch_async;

pub(super) type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A table from a run's id to a version and a text. The server builds all else on these two
/// operations, so that replicas which share a store take a run's calls one at a time.
///
/// An id is up to 256 ASCII characters, some of which a client may choose. The text is trusted,
/// like a [`Snapshot`](crate::Snapshot). The model reads the errors, and a call waits for as long as
/// the store does.
pub trait Store: Send + Sync + 'static {
    /// The version and the text that were last saved, if any.
    fn load(&self, id: &str) -> impl Future<Output = Result<Option<(u64, String)>, String>> + Send;

    /// Saves `run` as `version` if what [`load`](Self::load) would give is `version - 1`, or is
    /// nothing and `version` is 1. Tells whether it did. **The check and the write must be atomic.**
    ///
    /// After `ttl` the server no longer honours the run, and the store may delete it.
    fn save(
        &self,
        id: &str,
        version: u64,
        run: &str,
        ttl: Duration,
    ) -> impl Future<Output = Result<bool, String>> + Send;
}

/// [`Store`] as an object, which turns a panic into an error: else the client would get no answer.
pub(super) trait AnyStore: Send + Sync {
    fn read<'a>(&'a self, id: &'a str) -> Boxed<'a, Result<Option<(u64, String)>, String>>;
    fn write<'a>(
        &'a self,
        id: &'a str,
        version: u64,
        run: &'a str,
        ttl: Duration,
    ) -> Boxed<'a, Result<bool, String>>;
}

impl<S: Store> AnyStore for S {
    fn read<'a>(&'a self, id: &'a str) -> Boxed<'a, Result<Option<(u64, String)>, String>> {
        Box::pin(contain(async move { self.load(id).await }))
    }

    fn write<'a>(
        &'a self,
        id: &'a str,
        version: u64,
        run: &'a str,
        ttl: Duration,
    ) -> Boxed<'a, Result<bool, String>> {
        Box::pin(contain(async move { self.save(id, version, run, ttl).await }))
    }
}

async fn contain<T>(work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    catch_async(pin!(work)).await.unwrap_or_else(|| Err("the store panicked".to_owned()))
}

/// The default [`Store`]: this process's memory, for up to 10,000 runs. Clones share their runs.
#[derive(Clone)]
pub struct MemoryStore {
    max_runs: usize,
    table: Arc<Mutex<Table>>,
}

#[derive(Default)]
struct Table {
    rows: HashMap<String, Row>,
    /// The ids, in the order of their last writes.
    queue: BTreeMap<u64, String>,
    writes: u64,
}

struct Row {
    version: u64,
    run: String,
    saved: Instant,
    ttl: Duration,
    /// Its key in the queue.
    write: u64,
}

impl MemoryStore {
    /// A store for up to `max_runs` runs. When it is full, a new run replaces the one that has been
    /// idle longest.
    pub fn new(max_runs: usize) -> Self {
        Self { max_runs, table: Arc::default() }
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Row {
    fn is_live(&self) -> bool {
        self.saved.elapsed() < self.ttl
    }
}

impl Table {
    fn get(&self, id: &str) -> Option<&Row> {
        self.rows.get(id).filter(|row| row.is_live())
    }

    fn trim(&mut self, max_runs: usize) {
        while let Some(oldest) = self.queue.first_entry() {
            if self.rows.len() <= max_runs && self.rows.get(oldest.get()).is_some_and(Row::is_live)
            {
                break;
            }
            self.rows.remove(&oldest.remove());
        }
    }
}

impl Store for MemoryStore {
    async fn load(&self, id: &str) -> Result<Option<(u64, String)>, String> {
        Ok(self.table().get(id).map(|row| (row.version, row.run.clone())))
    }

    async fn save(&self, id: &str, version: u64, run: &str, ttl: Duration) -> Result<bool, String> {
        if self.max_runs == 0 {
            return Err("the store has room for 0 runs".to_owned());
        }
        let mut table = self.table();
        if version.checked_sub(1) != Some(table.get(id).map_or(0, |row| row.version)) {
            return Ok(false);
        }
        table.writes += 1;
        let write = table.writes;
        let row = Row { version, run: run.to_owned(), saved: Instant::now(), ttl, write };
        if let Some(old) = table.rows.insert(id.to_owned(), row) {
            table.queue.remove(&old.write);
        }
        table.queue.insert(write, id.to_owned());
        table.trim(self.max_runs);
        Ok(true)
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new(10_000)
    }
}

// The ids are secrets.
impl fmt::Debug for MemoryStore {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("MemoryStore")
            .field("runs", &self.table().rows.len())
            .field("max_runs", &self.max_runs)
            .finish()
    }
}

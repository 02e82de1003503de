//! A run as data.

use std::borrow::Cow;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::core::Core;
use super::record::{NEWEST_VERSION, RunRecord};
use crate::graph::tables::{SharedTables, Tables};
use crate::guard::spec::ToolSpec;

/// All that a run knows, pauses and memory included, by tool name. Options and application state are not in it.
///
/// Taking one is cheap however long the run is; only writing it out costs its size. Store it in a
/// self-describing format, such as JSON. It is trusted data: whoever can change it decides what is
/// legal, so keep it on the server.
#[derive(Clone)]
pub struct Snapshot(Origin);

#[derive(Clone)]
enum Origin {
    Taken(SharedTables, Box<Core>),
    Read(Box<RunRecord>),
}

/// Why a router cannot honour a snapshot.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the snapshot cannot be resumed: {0}")]
pub struct ResumeError(String);

impl Snapshot {
    pub(super) fn of(tables: &SharedTables, mut core: Core) -> Self {
        core.pause.take_if(|pause| pause.is_abandoned());
        Self(Origin::Taken(tables.clone(), Box::new(core)))
    }

    pub(super) fn restore(
        self,
        tables: &Tables,
        specs: &'static [&'static ToolSpec],
    ) -> Result<Core, ResumeError> {
        let record = match self.0 {
            Origin::Taken(tables, core) => RunRecord::of(&tables, &core).map_err(ResumeError)?,
            Origin::Read(record) => *record,
        };
        record.restore(tables, specs).map_err(ResumeError)
    }

    fn record(&self) -> Result<Cow<'_, RunRecord>, String> {
        match &self.0 {
            Origin::Taken(tables, core) => RunRecord::of(tables, core).map(Cow::Owned),
            Origin::Read(record) => Ok(Cow::Borrowed(record)),
        }
    }
}

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let unwritable =
            |why| serde::ser::Error::custom(format_args!("the snapshot cannot be saved: {why}"));
        self.record().map_err(unwritable)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let record = crate::stored::read(deserializer, "snapshot", NEWEST_VERSION)?;
        Ok(Self(Origin::Read(record)))
    }
}

impl PartialEq for Snapshot {
    fn eq(&self, other: &Self) -> bool {
        self.record() == other.record()
    }
}

impl Eq for Snapshot {}

// Nothing changes through a snapshot, so a panic cannot leave one half changed.
impl UnwindSafe for Snapshot {}
impl RefUnwindSafe for Snapshot {}

impl fmt::Debug for Snapshot {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Snapshot").field(&self.record()).finish()
    }
}

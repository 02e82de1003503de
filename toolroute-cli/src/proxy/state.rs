//! The state file: a run that outlives its process. Change its format only with a new version.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use toolroute::Snapshot;

use crate::failure::Failure;
use crate::json::Object;

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    toolroute_state: u64,
    /// The run's name in the log.
    pub run: String,
    /// How many calls it has judged.
    pub calls: u64,
    pub snapshot: Snapshot,
}

impl State {
    pub fn new(run: String, calls: u64, snapshot: Snapshot) -> Self {
        Self { toolroute_state: VERSION, run, calls, snapshot }
    }
}

pub struct StateFile {
    path: PathBuf,
    /// The state file is replaced at each save, so the lock is on a file beside it. The system
    /// releases it however the process ends.
    _lock: File,
}

impl StateFile {
    /// Takes the file for this process, and gives the run in it, if there is one.
    pub fn open(given: &Path) -> Result<(Self, Option<State>), Failure> {
        let fail = |why: &dyn std::fmt::Display| {
            Failure::trouble(format!("cannot use the state file {}: {why}", given.display()))
        };
        // A link must lead to the same lock as its target, even before the first save.
        let path = private().append(true).open(given).and_then(|_| fs::canonicalize(given));
        let path = path.map_err(|error| fail(&error))?;
        if !path.is_file() {
            return Err(fail(&"it is not a regular file"));
        }
        let lock =
            private().append(true).open(beside(&path, ".lock")).map_err(|error| fail(&error))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => fail(&"another proxy is using it"),
            TryLockError::Error(error) => fail(&error),
        })?;
        let text = fs::read_to_string(&path).map_err(|error| fail(&error))?;
        // No save leaves an empty file, so no run is lost here.
        let state =
            (!text.is_empty()).then(|| parse(&text)).transpose().map_err(|why| fail(&why))?;
        Ok((Self { path, _lock: lock }, state))
    }

    /// Once this returns the state is on the disk. Until then the file holds the one before, whole.
    pub fn save(&self, state: &State) -> Result<(), String> {
        let write = || -> io::Result<()> {
            let draft = beside(&self.path, ".new");
            let mut file = private().write(true).truncate(true).open(&draft)?;
            file.write_all((serde_json::to_string(state)? + "\n").as_bytes())?;
            file.sync_all()?;
            fs::rename(&draft, &self.path)?;
            match self.path.parent().filter(|_| cfg!(unix)).map(|it| File::open(it)?.sync_all()) {
                // Some file systems cannot sync a folder.
                Some(Err(error)) if error.kind() != ErrorKind::InvalidInput => Err(error),
                _ => Ok(()),
            }
        };
        write().map_err(|error| format!("cannot save the run to {}: {error}", self.path.display()))
    }
}

fn parse(text: &str) -> Result<State, String> {
    let version = Object::parse(text).and_then(|it| it.get("toolroute_state")?.parse::<u64>().ok());
    match version {
        Some(VERSION) => serde_json::from_str(text).map_err(|error| error.to_string()),
        Some(other) => Err(format!(
            "it has format version {other}, and this toolroute reads version {VERSION}"
        )),
        None => {
            Err("it is damaged, or is some other file; to start a new run, name a new file"
                .to_owned())
        }
    }
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Creates files that only their owner can read, since they hold arguments.
pub fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true);
    options
}

//! Appends to the file of `--log`.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::state::private;
use crate::failure::Failure;
use crate::journal::{Entry, Event, MARK, VERSION};

pub struct LogFile {
    path: PathBuf,
    file: File,
}

impl LogFile {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let open = || -> io::Result<File> {
            let (mut file, mut last) = (private().read(true).append(true).open(path)?, [b'\n']);
            if file.metadata()?.len() > 0 {
                let (mut start, expected) = (Vec::new(), format!("{{\"{MARK}\""));
                (&file).take(expected.len() as u64).read_to_end(&mut start)?;
                if !expected.as_bytes().starts_with(start.trim_ascii_end()) {
                    return Err(io::Error::other("it is some other file; name a new one"));
                }
                file.seek(SeekFrom::End(-1))?;
                file.read_exact(&mut last)?;
            }
            // A line that a crash cut short must not swallow the next.
            if last != *b"\n" {
                file.write_all(b"\n")?;
            }
            Ok(file)
        };
        let fail =
            |error| Failure::trouble(format!("cannot open the log {}: {error}", path.display()));
        Ok(Self { path: path.to_owned(), file: open().map_err(fail)? })
    }

    /// One write for each line, so that several proxies can share the file.
    pub fn append(&mut self, run: &str, event: Event<'_>) -> Result<(), String> {
        let time = humantime::format_rfc3339_millis(SystemTime::now()).to_string();
        let entry = Entry { toolroute_log: VERSION, run: run.into(), time, event };
        let line = serde_json::to_string(&entry).map_err(io::Error::from);
        line.and_then(|line| self.file.write_all((line + "\n").as_bytes()))
            .map_err(|error| format!("cannot write the log {}: {error}", self.path.display()))
    }
}

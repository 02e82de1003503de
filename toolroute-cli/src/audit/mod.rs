//! `toolroute audit`: replays logs against a policy.

mod entry;
mod log;
mod progress;
mod replay;
mod report;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, StdoutLock, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::Value;

use self::entry::Entry;
use self::log::Log;
use self::progress::Progress;
use self::replay::{Replay, Runs};
use self::report::Report;
use crate::failure::{Failure, count};
use crate::policy::Policy;

#[derive(clap::Args)]
pub struct Arguments {
    /// The policy file
    policy: PathBuf,
    /// Conversations as JSON Lines or one JSON array, or the proxy's log; - is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Print one line of JSON for each conversation
    #[arg(long)]
    json: bool,
    /// How a failed result begins, where it has no error flag
    #[arg(long, value_name = "TEXT", default_value = "Error", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    error_prefix: String,
}

struct Audit<'a> {
    policy: &'a Policy,
    error_prefix: &'a str,
    progress: &'a Progress,
    report: Report<StdoutLock<'static>>,
    unreadable: usize,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let policy = &Policy::load(&arguments.policy)?;
    let length = |path: &PathBuf| path.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
    let progress = &Progress::new(arguments.logs.iter().map(length).sum());
    let report = Report::new(io::stdout().lock(), arguments.json);
    let mut audit =
        Audit { policy, error_prefix: &arguments.error_prefix, progress, report, unreadable: 0 };
    match audit.all(&arguments.logs) {
        // Whoever read the report, `head` for one, may have seen enough.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::trouble(format!("cannot write the report: {error}")))
        }
        _ if audit.unreadable > 0 => Ok(Failure::TROUBLE.into()),
        _ if audit.report.flagged > 0 => Ok(Failure::BROKEN_RULE.into()),
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// An `Err` is a failure to write the report. What cannot be read is reported, and the rest is audited.
impl<'a> Audit<'a> {
    fn all(&mut self, paths: &[PathBuf]) -> io::Result<()> {
        let mut runs = Runs::new(self.policy);
        for path in paths {
            let source: io::Result<Box<dyn Read>> = match path.to_str() {
                Some("-") => Ok(Box::new(io::stdin().lock())),
                _ => File::open(path).map(|file| Box::new(file) as _),
            };
            match source.and_then(|source| Log::new(self.progress.track(source))) {
                Ok(log) => self.one(path, log, &mut runs)?,
                Err(error) => self.skip(path.display(), error),
            }
        }
        runs.finish().try_for_each(|(name, replay)| self.add(&name.into(), &replay))?;
        self.progress.clear();
        self.report.finish(self.unreadable)
    }

    fn one(&mut self, path: &Path, mut log: Log<'_>, runs: &mut Runs<'a>) -> io::Result<()> {
        let (mut messages, mut first_message) = (0, None);
        for number in 1_u64.. {
            let entry = match log.next(|text| entry::read(text, self.error_prefix)) {
                Ok(Some(entry)) => entry,
                Ok(None) if number > 1 => break,
                // A failed export must not pass as a clean audit.
                ended => {
                    let why = ended
                        .err()
                        .map_or("the log holds no conversation".into(), |it| it.to_string());
                    self.skip(path.display(), why);
                    break;
                }
            };
            let ended = entry.read.and_then(|read| match read {
                Entry::Proxy(line) => {
                    Ok(runs.add(line)?.map(|(name, replay)| (name.into(), replay)))
                }
                Entry::Message => {
                    messages += 1;
                    first_message.get_or_insert(entry.line);
                    Ok(None)
                }
                Entry::Conversation { id, records } => {
                    let mut replay = Replay::new(self.policy);
                    records.into_iter().for_each(|record| replay.push(record, false));
                    let by_place = || {
                        format!("{}:{} (conversation {number})", path.display(), entry.line).into()
                    };
                    Ok(Some((id.unwrap_or_else(by_place), replay)))
                }
            });
            match ended {
                Ok(ended) => ended.map_or(Ok(()), |(id, replay)| self.add(&id, &replay))?,
                Err(why) => self.skip(format_args!("{}:{}", path.display(), entry.line), why),
            }
        }
        // A log with a message on each line has one fault, however long it is.
        if let Some(line) = first_message {
            let why = format!(
                "found {} outside any conversation; put the messages of each conversation in one JSON list",
                count(messages, "message")
            );
            self.skip(format_args!("{}:{line}", path.display()), why);
        }
        Ok(())
    }

    fn add(&mut self, id: &Value, replay: &Replay<'_>) -> io::Result<()> {
        if self.report.has_lines_for(replay) {
            self.progress.clear();
        }
        self.report.add(id, replay)
    }

    fn skip(&mut self, place: impl Display, why: impl Display) {
        self.progress.clear();
        self.unreadable += 1;
        let _ = writeln!(io::stderr(), "error: {place}: {why}");
    }
}

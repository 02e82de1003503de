//! Checks recorded conversations against a policy, without running any tool.
//!
//! ```sh
//! cargo run --example audit -- retail-full examples/audit/sample.jsonl
//! ```

mod airline;
mod basic;
mod clause;
// The tools declare inputs that their empty bodies never read.
#[allow(unused_variables)]
mod common;
// The `toolroute` command reads logs with these two files.
#[path = "../../toolroute-cli/src/audit/log.rs"]
mod log;
mod report;
mod retail;
#[cfg(test)]
mod tests;
#[path = "../../toolroute-cli/src/text.rs"]
mod text;

use std::{
    env,
    ffi::OsString,
    fs::File,
    io::{self, Read, Write},
    path::PathBuf,
    process::ExitCode,
};

use serde::Deserialize;
use serde_json::Value;
use toolroute::{
    audit::{Finding, Record, audit},
    wire::{Format, Wire},
};

use crate::{airline::Airline, log::Log, report::Report, retail::Retail};

const USAGE: &str = "usage: audit POLICY [OPTIONS] FILE...
  POLICY               retail-full or airline-full, or their basic forms, retail or airline
  FILE                 JSON Lines or one JSON array of conversations; - is standard input
  --json               print one JSON line for each conversation
  --format FORMAT      openai-chat (default), openai-responses, anthropic, gemini, bedrock or ollama
  --error-prefix TEXT  how a failed result starts, where it has no error flag (default: Error)";

struct Options {
    policy: fn(Vec<Record<'static>>) -> Vec<Finding>,
    json: bool,
    format: Format,
    error_prefix: String,
    files: Vec<PathBuf>,
}

impl Options {
    fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Self, String> {
        let (mut json, mut format, mut error_prefix) =
            (false, Format::OpenAiChat, "Error".to_owned());
        let mut words = Vec::new();
        let mut arguments = arguments.into_iter();
        while let Some(argument) = arguments.next() {
            let mut value = |option: &str| {
                let value = arguments.next().and_then(|value| value.into_string().ok());
                value.filter(|value| !value.is_empty()).ok_or(format!("{option} needs a value"))
            };
            match &*argument.to_string_lossy() {
                "--json" => json = true,
                "--format" => {
                    format = value("--format")?.parse().map_err(|error| format!("{error}"))?
                }
                "--error-prefix" => error_prefix = value("--error-prefix")?,
                option if option.starts_with("--") => {
                    return Err(format!("unknown option {option:?}"));
                }
                _ => words.push(argument),
            }
        }
        let [policy, files @ ..] = &words[..] else { return Err("name a policy".into()) };
        let policy: fn(_) -> _ = match policy.to_str() {
            Some("retail") => |records| audit(&*basic::RETAIL, records),
            Some("airline") => |records| audit(&*basic::AIRLINE, records),
            Some("retail-full") => |records| audit(&Retail, records),
            Some("airline-full") => |records| audit(&Airline, records),
            _ => return Err(format!("unknown policy {policy:?}")),
        };
        if files.is_empty() {
            return Err("name a log file".into());
        }
        Ok(Self {
            policy,
            json,
            format,
            error_prefix,
            files: files.iter().map(PathBuf::from).collect(),
        })
    }
}

/// Audits one log, and passes each conversation that it cannot read to `skip`, with its line.
fn audit_log(
    options: &Options,
    source: impl Read,
    report: &mut Report<impl Write>,
    mut skip: impl FnMut(usize, &str),
) -> io::Result<()> {
    let wire = Wire::new(options.format);
    let mut log = Log::new(source)?;
    let mut count = 0;
    let read = |json: &str| {
        let records = wire.records(json, |text| text.starts_with(&options.error_prefix));
        Ok((records.map_err(|error| error.to_string())?, id(json)))
    };
    while let Some(entry) = log.next(read)? {
        count += 1;
        match entry.read {
            Ok((records, id)) => {
                let id = id.unwrap_or_else(|| {
                    format!("conversation {count} (line {})", entry.line).into()
                });
                report.add(&id, &(options.policy)(records))?;
            }
            Err(problem) => skip(entry.line, &problem),
        }
    }
    // A failed export must not pass as a clean audit.
    if count == 0 {
        return Err(io::Error::other("the log holds no conversation"));
    }
    Ok(())
}

fn id(conversation: &str) -> Option<Value> {
    #[derive(Deserialize)]
    struct Named {
        id: Option<Value>,
    }
    // serde would read the first message of a bare list as the id.
    let object = Some(conversation).filter(|json| json.starts_with('{'))?;
    serde_json::from_str::<Named>(object).ok()?.id
}

/// Returns whether everything could be read.
fn audit_files(options: &Options) -> io::Result<bool> {
    let mut report = Report::new(io::stdout().lock(), options.json);
    let (mut skipped, mut all_opened) = (0, true);
    for path in &options.files {
        let skip = |line, problem: &str| {
            skipped += 1;
            eprintln!("{}: line {line}: {problem}", path.display());
        };
        let audited = match path.to_str() {
            Some("-") => audit_log(options, io::stdin().lock(), &mut report, skip),
            _ => File::open(path).and_then(|file| audit_log(options, file, &mut report, skip)),
        };
        match audited {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Err(error),
            Err(error) => {
                all_opened = false;
                eprintln!("{}: {error}", path.display());
            }
            Ok(()) => {}
        }
    }
    report.finish(skipped)?;
    Ok(all_opened && skipped == 0)
}

fn main() -> ExitCode {
    if env::args_os().any(|argument| argument == "--help" || argument == "-h") {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    let options = match Options::parse(env::args_os().skip(1)) {
        Ok(options) => options,
        Err(problem) => {
            eprintln!("error: {problem}\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    match audit_files(&options) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        // Whoever read the report, `head` for one, has seen enough.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: cannot write the report: {error}");
            ExitCode::FAILURE
        }
    }
}

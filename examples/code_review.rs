//! A coding agent that reads, edits, runs the tests and commits. The model is scripted, the files and
//! the tests are real, and the guard lets no untested change through.
//!
//! `cargo run -p code_review` builds only what this program needs.

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::process::Command;
use std::{fs, iter};

use toolroute::{Call, Status, router, tool};

/// A folder with one Rust file in it.
struct Repo(tempfile::TempDir);

impl Repo {
    /// The guard checks the order of calls. What an argument may reach is the tool's own business.
    fn file(&self, path: &str) -> io::Result<PathBuf> {
        match Path::new(path).components().collect::<Vec<_>>()[..] {
            [Component::Normal(name)] => Ok(self.0.path().join(name)),
            _ => Err(io::Error::other(format!("{path:?} is not a file of this folder"))),
        }
    }
}

/// Read a file.
#[tool(next = any, read_only)]
fn read(path: String, #[state] repo: &Repo) -> io::Result<String> {
    fs::read_to_string(repo.file(&path)?)
}

/// Replace the text `old` in a file with `new`.
#[tool(next = any, requires = [Read(path)])]
fn edit(path: String, old: String, new: String, #[state] repo: &Repo) -> io::Result<String> {
    let file = repo.file(&path)?;
    let text = fs::read_to_string(&file)?;
    if !text.contains(&old) {
        return Err(io::Error::other(format!("{path:?} does not contain {old:?}")));
    }
    fs::write(file, text.replacen(&old, &new, 1))?;
    Ok(format!("edited {path}"))
}

/// Compile the code and run its tests.
#[tool(next = any)]
fn run_tests(#[state] repo: &Repo) -> io::Result<String> {
    let tests = repo.file(&format!("tests{}", std::env::consts::EXE_SUFFIX))?;
    let build = Command::new("rustc")
        .arg("--test")
        .arg(repo.file("port.rs")?)
        .arg("-o")
        .arg(&tests)
        .output()?;
    if !build.status.success() {
        return Err(io::Error::other(String::from_utf8_lossy(&build.stderr)));
    }
    let run = Command::new(tests).arg("--test-threads=1").output()?;
    let report = String::from_utf8_lossy(&run.stdout);
    let report =
        report.lines().filter(|line| line.contains(" ... ")).collect::<Vec<_>>().join("\n");
    // Only an `Err` is a failure, so red tests must be one.
    if run.status.success() { Ok(report) } else { Err(io::Error::other(report)) }
}

/// Commit the change.
#[tool(next = [], requires = [RunTests since Edit])]
fn commit(message: String, #[state] repo: &Repo) -> io::Result<String> {
    fs::write(repo.file("LOG")?, format!("{message}\n"))?;
    Ok(format!("committed: {message}"))
}

router! {
    /// A coding agent that commits only what it has tested.
    Coder {
        tools = [Read, Edit, RunTests, Commit],
        ensure = [RunTests since Edit before Commit],
        state = Repo,
    }
}

const PORT_RS: &str = r#"pub fn port(text: &str) -> u16 { text.parse().unwrap() }

#[test]
fn spaces_are_ignored() { assert_eq!(port(" 80 "), 80) }
"#;

/// What the model calls in each turn, whatever it is offered.
const SCRIPT: &[(&str, &str)] = &[
    ("edit", r#"{"path":"port.rs","old":"text.parse()","new":"text.trim().parse()"}"#),
    ("read", r#"{"path":"port.rs"}"#),
    ("run_tests", "{}"),
    ("edit", r#"{"path":"port.rs","old":"text.parse()","new":"text.trim().parse()"}"#),
    ("run_tests", "{}"),
    ("edit", r#"{"path":"port.rs","old":"unwrap()","new":"unwrap_or(8080)"}"#),
    ("commit", r#"{"message":"Accept any text as a port"}"#),
    ("run_tests", "{}"),
    ("commit", r#"{"message":"Accept any text as a port"}"#),
];

async fn play(out: &mut impl Write) -> io::Result<Repo> {
    let repo = Repo(tempfile::tempdir()?);
    fs::write(repo.file("port.rs")?, PORT_RS)?;
    let mut run = Coder::run_with(repo);

    for (turn, &(name, arguments)) in iter::zip(1.., SCRIPT) {
        if run.status() != Status::Ready {
            break;
        }
        let offered: Vec<&str> = run.legal_tools().map(|spec| spec.name()).collect();
        let outcome = run.dispatch(Call::new(format!("call_{turn}"), name, arguments)).await;
        let verdict = match outcome.violation() {
            Some(_) => "refused",
            None if outcome.is_success() => "succeeded",
            None => "failed",
        };
        let told: Vec<&str> = outcome.content().lines().filter(|line| !line.is_empty()).collect();
        writeln!(out, "turn {turn}: {verdict}")?;
        writeln!(out, "  offered  {}", offered.join(", "))?;
        writeln!(out, "  called   {name} {arguments}")?;
        writeln!(out, "  told     {}\n", told.join("\n           "))?;
    }

    writeln!(out, "status: {:?}\n", run.status())?;
    writeln!(out, "rules, for Mermaid:\n{}", Coder::graph().to_mermaid())?;
    writeln!(out, "graph:\n{}", Coder::graph())?;
    Ok(run.into_state())
}

fn main() -> io::Result<()> {
    pollster::block_on(play(&mut io::stdout())).map(drop)
}

#[test]
fn a_commit_is_refused_until_the_last_edit_has_been_tested() {
    let mut out = Vec::new();
    let repo = pollster::block_on(play(&mut out)).unwrap();
    let out = String::from_utf8(out).unwrap();
    let verdicts = out.lines().filter_map(|line| line.strip_prefix("turn "));
    let setbacks = verdicts.filter(|verdict| !verdict.ends_with("succeeded"));
    assert!(setbacks.eq(["1: refused", "3: failed", "7: refused"]), "{out}");
    assert!(out.contains("`commit` was not run: `edit` ran after the last `run_tests`"));
    assert!(out.ends_with("edit -> (any)\nread -> (any)\nrun_tests -> (any)\n"));

    let read = |name| fs::read_to_string(repo.file(name).unwrap()).unwrap();
    assert!(read("port.rs").contains("text.trim().parse().unwrap_or(8080)"));
    assert_eq!(read("LOG"), "Accept any text as a port\n");
}

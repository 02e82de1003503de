//! A scripted model works on real files, and the guard keeps it in order.
//!
//! `cargo run -p code_review` builds only what this program needs.

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::{fs, iter};

use toolroute::{Call, Status, router, tool};

/// A folder of files, and the change that has passed review.
struct Repo {
    folder: tempfile::TempDir,
    reviewed: std::sync::Mutex<Option<(PathBuf, String)>>,
}

/// Find the lines that hold some text.
#[tool(next = [Review])]
fn search(
    /// The text to look for.
    query: String,
    #[state] repo: &Repo,
) -> io::Result<Vec<String>> {
    let mut hits = Vec::new();
    for file in fs::read_dir(&repo.folder)? {
        let file = file?;
        for (number, line) in iter::zip(1.., fs::read_to_string(file.path())?.lines()) {
            if line.contains(&query) {
                hits.push(format!("{}:{number}: {}", file.file_name().display(), line.trim()));
            }
        }
    }
    hits.sort();
    Ok(hits)
}

/// Review a change: the text `old` in `file` becomes `new`.
#[tool(next = [Search, Commit])]
fn review(file: String, old: String, new: String, #[state] repo: &Repo) -> Result<String, String> {
    // The guard checks the order of calls. What an argument may reach is the tool's own business.
    if !matches!(Path::new(&file).components().collect::<Vec<_>>()[..], [Component::Normal(_)]) {
        return Err(format!("{file:?} is not a file of this folder"));
    }
    let path = repo.folder.path().join(&file);
    let text = fs::read_to_string(&path).map_err(|error| format!("{file:?}: {error}"))?;
    if !text.contains(&old) {
        return Err(format!("{file:?} does not contain {old:?}"));
    }
    if new.contains(".unwrap()") {
        return Err("the change still calls `unwrap`; handle the error".to_owned());
    }
    *repo.reviewed.lock().map_err(|error| error.to_string())? =
        Some((path, text.replace(&old, &new)));
    Ok("approved".to_owned())
}

/// Write the reviewed change, and log it.
#[tool(next = [])]
fn commit(message: String, #[state] repo: &Repo) -> io::Result<String> {
    let reviewed = repo.reviewed.lock().ok().and_then(|mut reviewed| reviewed.take());
    let (path, text) = reviewed.ok_or_else(|| io::Error::other("no change has passed review"))?;
    fs::write(path, text)?;
    fs::write(repo.folder.path().join("LOG"), format!("{message}\n"))?;
    Ok(format!("committed: {message}"))
}

router! {
    /// A careful coding agent.
    CodeReview {
        tools = [Search, Review, Commit],
        entry = [Search],
        ensure = [Review before Commit],
        state = Repo,
    }
}

/// What the model calls in each turn, whatever it is offered.
const SCRIPT: &[(&str, &str)] = &[
    ("commit", r#"{"message":"Fix the crash"}"#),
    ("search", r#"{"query":"unwrap"}"#),
    ("review", r#"{"file":"port.rs","old":".parse().unwrap()","new":".trim().parse().unwrap()"}"#),
    ("commit", r#"{"message":"Trim the port"}"#),
    ("review", r#"{"file":"port.rs","old":".parse().unwrap()","new":".parse().unwrap_or(8080)"}"#),
    ("commit", r#"{"message":"Fall back to port 8080"}"#),
];

async fn play(out: &mut impl Write) -> io::Result<Repo> {
    let folder = tempfile::tempdir()?;
    fs::write(
        folder.path().join("port.rs"),
        "fn port(text: &str) -> u16 {\n    text.parse().unwrap()\n}\n",
    )?;
    let mut run = CodeReview::run_with(Repo { folder, reviewed: Default::default() });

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
        writeln!(out, "turn {turn}: {verdict}")?;
        writeln!(out, "  offered  {}", offered.join(", "))?;
        writeln!(out, "  called   {name} {arguments}")?;
        writeln!(out, "  told     {}\n", outcome.content())?;
    }

    writeln!(out, "status: {:?}\n", run.status())?;
    writeln!(out, "port.rs:\n{}", fs::read_to_string(run.state().folder.path().join("port.rs"))?)?;
    writeln!(out, "graph:\n{}", CodeReview::graph())?;
    Ok(run.into_state())
}

fn main() -> io::Result<()> {
    pollster::block_on(play(&mut io::stdout())).map(drop)
}

#[test]
fn only_the_change_that_passed_review_is_committed() {
    let mut out = Vec::new();
    let repo = pollster::block_on(play(&mut out)).unwrap();
    let out = String::from_utf8(out).unwrap();
    let verdicts = out.lines().filter_map(|line| line.strip_prefix("turn ")?.split(' ').nth(1));
    assert!(verdicts.eq(["refused", "succeeded", "failed", "refused", "succeeded", "succeeded"]));
    assert!(out.ends_with("commit -> (terminal)\nreview -> commit, search\nsearch -> review\n"));

    let read = |name| fs::read_to_string(repo.folder.path().join(name)).unwrap();
    assert!(read("port.rs").contains("text.parse().unwrap_or(8080)"));
    assert_eq!(read("LOG"), "Fall back to port 8080\n");
}

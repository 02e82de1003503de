//! What toolroute adds to a build: `cargo check` of generated crates, as ratios within one run.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

#[path = "support/report.rs"]
mod report;

use report::{Target, row};

const ROUNDS: usize = 2;
const FIELDS: &str = "/// What to look for.\nquery: String,\n/// How many to return.\nlimit: Option<u32>,\n/// Where to look.\npaths: Vec<String>,\n";

#[derive(Clone, Copy)]
enum Shape {
    /// The inputs with serde's and schemars' derives, and nothing else.
    Derives,
    /// Each tool lists three successors.
    Listed,
    Any,
}

fn main() {
    let project = Project::new();
    let cases = [
        (Shape::Derives, 100),
        (Shape::Listed, 100),
        (Shape::Any, 100),
        (Shape::Listed, 1000),
        (Shape::Any, 1000),
    ];
    project.cargo("check", &source(Shape::Any, 1));
    // Means, with the small cases repeated around the large ones: a short run can fall into a quiet
    // moment of a shared machine and a long one cannot, so minimums would skew the ratios.
    let (mut totals, mut runs) = ([0.0; 5], [0.0; 5]);
    for case in [0, 1, 2, 0, 1, 2, 3, 0, 1, 2, 0, 1, 2, 4, 0, 1, 2].repeat(ROUNDS) {
        let (shape, tools) = cases[case];
        totals[case] += project.cargo("check", &source(shape, tools));
        runs[case] += 1.0;
    }
    let [derives, listed, any, large_listed, large_any] =
        std::array::from_fn(|case| totals[case] / runs[case]);
    for (work, ours, baseline, limit) in [
        ("check, 100 listed / derives alone", listed, derives, 2.0),
        ("check, 100 any / derives alone", any, derives, 2.0),
        ("check, 1,000 listed / 100", large_listed, listed, 12.0),
        ("check, 1,000 any / 100", large_any, any, 12.0),
    ] {
        row(
            work,
            &format!("{ours:.2} s / {baseline:.2} s"),
            ours / baseline,
            Target::AtMost(limit),
        );
    }
    project.cargo("run", &(source(Shape::Listed, 1000).replace("fn main() {}", ON_A_SMALL_STACK)));
    println!("1,000 tools, debug build: each was dispatched on a 2 MiB stack");
    count_crates(&project);
}

/// Every tool is legal first and is called once, so the deepest leaf is reached too.
const ON_A_SMALL_STACK: &str = r##"
fn main() {
    let work = || for spec in Agent::specs() {
        let mut run = Agent::run().with_options(toolroute::Options::new().mode(toolroute::Mode::Warn).on_warning(|_| {}));
        let call = std::pin::pin!(run.dispatch(toolroute::Call::new("", spec.name(), r#"{"query":"a","paths":[]}"#)));
        let poll = call.poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
        assert!(matches!(poll, std::task::Poll::Ready(outcome) if outcome.is_success()));
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
}"##;

fn source(shape: Shape, tools: usize) -> String {
    let mut text = String::from("#![deny(warnings)]\nfn main() {}\n");
    for n in 0..tools {
        let next = match shape {
            Shape::Derives => {
                let derive = "#[derive(serde::Deserialize, schemars::JsonSchema)] #[serde(deny_unknown_fields)] #[allow(dead_code)]";
                writeln!(text, "{derive}\nstruct Input{n} {{\n{FIELDS}}}").unwrap();
                continue;
            }
            Shape::Listed => format!(
                "[Step{}, Step{}, Step{}]",
                (n + 1) % tools,
                (n + 7) % tools,
                (n + 31) % tools
            ),
            Shape::Any => "any".to_owned(),
        };
        let body = "let _ = (limit, paths); Ok(query)";
        writeln!(text, "/// Does step {n}.\n#[toolroute::tool(next = {next})]\nasync fn step{n}(\n{FIELDS}) -> Result<String, String> {{ {body} }}").unwrap();
    }
    if !matches!(shape, Shape::Derives) {
        let all: String = (0..tools).map(|n| format!("Step{n}, ")).collect();
        let last = tools - 1;
        let ensure =
            if last > 0 { format!("ensure = [Step0 before Step{last}]") } else { String::new() };
        writeln!(
            text,
            "toolroute::router! {{ Agent {{ tools = [{all}], entry = [Step0], {ensure} }} }}"
        )
        .unwrap();
    }
    text
}

fn count_crates(project: &Project) {
    let tree = project
        .command("tree")
        .args(["--package=toolroute", "--edges=normal,build", "--prefix=none"])
        .output()
        .unwrap();
    assert!(tree.status.success());
    let text = String::from_utf8(tree.stdout).unwrap();
    let crates: BTreeSet<Vec<&str>> =
        text.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let syns = crates.iter().filter(|name| name[0] == "syn").count();
    row(
        "crates built with default features",
        "toolroute's two included",
        crates.len() as f64,
        Target::AtMost(23.0),
    );
    row("versions of syn", "", syns as f64, Target::AtMost(1.0));
}

struct Project(PathBuf);

impl Project {
    fn new() -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile");
        fs::create_dir_all(folder.join("src")).unwrap();
        let manifest = format!(
            "[workspace]\n[package]\nname = 'generated'\nedition = '2024'\n[dependencies]\nschemars = '1'\n\
             serde = {{ version = '1', features = ['derive'] }}\ntoolroute = {{ path = {:?} }}\n",
            root.join("toolroute"),
        );
        fs::write(folder.join("Cargo.toml"), manifest).unwrap();
        fs::copy(root.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        Self(folder)
    }

    fn command(&self, verb: &str) -> Command {
        let mut command = Command::new(env!("CARGO"));
        command
            .args([verb, "--quiet"])
            .current_dir(&self.0)
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_TARGET_DIR", self.0.join("target"));
        command
    }

    /// The seconds that the command takes on this source.
    fn cargo(&self, verb: &str, source: &str) -> f64 {
        fs::write(self.0.join("src/main.rs"), source).unwrap();
        let start = Instant::now();
        assert!(self.command(verb).status().unwrap().success());
        start.elapsed().as_secs_f64()
    }
}

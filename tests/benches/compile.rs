//! What toolroute adds to a build: `cargo check` of generated crates, as ratios within one run.
//!
//! With the argument `small`, it stops after the crates of 100 tools.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

#[path = "support/report.rs"]
mod report;

use report::{Target, row};

const ROUNDS: usize = 4;
const GROUPS: usize = 10;
const FIELDS: &str = "/// What to look for.\nquery: String,\n/// How many to return.\nlimit: Option<u32>,\n/// Where to look.\npaths: Vec<String>,\n";

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// The inputs with serde's and schemars' derives, and nothing else.
    Derives,
    /// Functions that each list three successors. The other shapes have `next = any`.
    Listed,
    Any,
    Structs,
    Methods,
    /// Functions in ten routers, and one more that includes them all.
    Groups,
}

const FORMS: [(Shape, &str); 5] = [
    (Shape::Listed, "listed"),
    (Shape::Any, "any"),
    (Shape::Structs, "structs"),
    (Shape::Methods, "methods"),
    (Shape::Groups, "groups"),
];

fn main() {
    let project = Project::new();
    project.cargo("check", &source(Shape::Any, 1));
    let check = |shape, tools| project.cargo("check", &source(shape, tools));
    let compare = |work: String, ours: f64, baseline: f64, limit| {
        let times = format!("{ours:.2} s / {baseline:.2} s");
        row(&work, &times, ours / baseline, Target::AtMost(limit));
    };
    // Means, with each baseline run before and after its case: a short run can fall into a quiet
    // moment of a shared machine and a long one cannot, so minimums would skew the ratios.
    for (shape, name) in FORMS {
        let (mut ours, mut derives) = (0.0, check(Shape::Derives, 100));
        for _ in 0..ROUNDS {
            ours += check(shape, 100);
            derives += check(Shape::Derives, 100);
        }
        let (ours, derives) = (ours / ROUNDS as f64, derives / (ROUNDS + 1) as f64);
        compare(format!("check, 100 {name} / derives alone"), ours, derives, 1.6);
    }
    if std::env::args().any(|argument| argument == "small") {
        return;
    }
    for (shape, name) in FORMS {
        let [a, b, large, c, d] = [100, 100, 1000, 100, 100].map(|tools| check(shape, tools));
        compare(format!("check, 1,000 {name} / 100"), large, (a + b + c + d) / 4.0, 11.0);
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
    let items: String = (0..tools).map(|n| tool(shape, n, tools)).collect();
    let items = match shape {
        Shape::Methods => format!("struct App;\n#[toolroute::tools]\nimpl App {{\n{items}}}\n"),
        _ => items,
    };
    let routers = if shape == Shape::Derives { String::new() } else { routers(shape, tools) };
    format!("#![deny(warnings)]\nfn main() {{}}\n{items}{routers}")
}

fn tool(shape: Shape, n: usize, tools: usize) -> String {
    let doc = format!("/// Does step {n}.");
    let rest =
        format!("\n{FIELDS}) -> Result<String, String> {{ let _ = (limit, paths); Ok(query) }}");
    match shape {
        Shape::Derives => format!(
            "#[derive(serde::Deserialize, schemars::JsonSchema)] #[serde(deny_unknown_fields)] \
             #[allow(dead_code)]\nstruct Input{n} {{\n{FIELDS}}}\n"
        ),
        Shape::Listed => {
            let next = [1, 7, 31].map(|ahead| format!("Step{}", (n + ahead) % tools)).join(", ");
            format!("{doc}\n#[toolroute::tool(next = [{next}])]\nasync fn step{n}({rest}\n")
        }
        Shape::Any | Shape::Groups => {
            format!("{doc}\n#[toolroute::tool(next = any)]\nasync fn step{n}({rest}\n")
        }
        Shape::Structs => format!(
            "{doc}\n#[derive(toolroute::Tool)]\n#[tool(next = any)]\nstruct Step{n};\n\
             #[toolroute::tool]\nimpl Step{n} {{ async fn call({rest} }}\n"
        ),
        Shape::Methods => format!("{doc}\n#[tool(next = any)]\nasync fn step{n}(&self, {rest}\n"),
    }
}

fn routers(shape: Shape, tools: usize) -> String {
    let router = |name: &str, tools: &[String], rest: &str| {
        format!("toolroute::router! {{ {name} {{ tools = [{}], {rest} }} }}\n", tools.join(", "))
    };
    let mut text = String::new();
    let mut listed: Vec<_> = (0..tools).map(|n| format!("Step{n}")).collect();
    if shape == Shape::Groups {
        let parts = listed.chunks(tools / GROUPS).enumerate();
        text.extend(parts.map(|(n, part)| router(&format!("Group{n}"), part, "")));
        listed = (0..GROUPS).map(|n| format!("..Group{n}")).collect();
    }
    let mut rest = String::from("entry = [Step0],");
    if tools > 1 {
        rest += &format!("ensure = [Step0 before Step{}],", tools - 1);
    }
    if shape == Shape::Methods {
        rest += "state = App";
    }
    text + &router("Agent", &listed, &rest)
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

    /// The seconds that the command takes on this source: of CPU, where the system tells.
    fn cargo(&self, verb: &str, source: &str) -> f64 {
        fs::write(self.0.join("src/main.rs"), source).unwrap();
        let (start, spent) = (Instant::now(), cpu_of_children());
        assert!(self.command(verb).status().unwrap().success());
        match spent.zip(cpu_of_children()) {
            Some((before, after)) => after - before,
            None => start.elapsed().as_secs_f64(),
        }
    }
}

/// Linux's `cutime` and `cstime`, which it counts in hundredths of a second.
fn cpu_of_children() -> Option<f64> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    let fields = stat.rsplit_once(") ")?.1.split(' ').skip(13).take(2);
    fields.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}

//! What the command costs, as ratios within one run. The two sides take turns, so load slows both.
//!
//! `audit` needs the recordings in `../shared`, and `proxy` the server that `.ci/cli.sh` installs.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

const COMMAND: &str = env!("CARGO_BIN_EXE_toolroute");
const HERE: &str = env!("CARGO_MANIFEST_DIR");

fn main() {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    for (name, bench) in [("audit", audit as fn(&Path)), ("proxy", proxy)] {
        if name.contains(&filter) {
            bench(&folder.path().canonicalize().unwrap());
        }
    }
}

fn timed(work: impl FnOnce()) -> Duration {
    let began = Instant::now();
    work();
    began.elapsed()
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

fn audit(folder: &Path) {
    let (shared, log) =
        (Path::new(HERE).join("../../shared/conversations"), folder.join("log.jsonl"));
    for domain in ["retail", "airline"] {
        let Ok(recorded) = fs::read(shared.join(format!("{domain}.jsonl"))) else {
            return println!("audit: skipped, since ../shared/conversations is missing");
        };
        fs::write(&log, recorded.repeat(100_000_000_usize.div_ceil(recorded.len()))).unwrap();
        let parse = || {
            let (mut lines, mut line) = (BufReader::new(File::open(&log).unwrap()), String::new());
            while lines.read_line(&mut line).unwrap() > 0 {
                black_box(serde_json::from_str::<Value>(&line).unwrap());
                line.clear();
            }
        };
        let audit = || {
            let mut command = Command::new(COMMAND);
            command.args(["audit", "--json"]).arg(shared.join(format!("{domain}.toml"))).arg(&log);
            assert_eq!(
                command.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().code(),
                Some(1)
            );
        };
        let (parsed, audited) = (0..7).map(|_| (timed(parse), timed(audit))).unzip();
        let (parsed, audited) = (median(parsed), median(audited));
        let ratio = audited.div_duration_f64(parsed);
        println!("audit of 100 MB, {domain}: {audited:.2?}, {ratio:.2}× serde_json's {parsed:.2?}");
    }
}

struct Session {
    process: Child,
    output: BufReader<ChildStdout>,
    sent: u64,
}

impl Session {
    fn start(command: &mut Command) -> Self {
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut process = command.spawn().unwrap();
        let mut session =
            Self { output: BufReader::new(process.stdout.take().unwrap()), process, sent: 0 };
        let me = json!({ "name": "bench", "version": "1" });
        session.ask(
            "initialize",
            &json!({ "protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": me }),
        );
        session.send(&json!({ "jsonrpc": "2.0", "method": "notifications/initialized" }));
        session
    }

    fn send(&mut self, message: &Value) {
        self.process.stdin.as_mut().unwrap().write_all(format!("{message}\n").as_bytes()).unwrap();
    }

    fn ask(&mut self, method: &str, params: &Value) {
        self.sent += 1;
        self.send(
            &json!({ "jsonrpc": "2.0", "id": self.sent, "method": method, "params": params }),
        );
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        let response: Value = serde_json::from_str(&line).unwrap();
        assert!(response["result"].is_object() && response["result"]["isError"] != true, "{line}");
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        self.process.wait().unwrap();
    }
}

fn proxy(folder: &Path) {
    let server = Path::new(HERE).join("clients/node_modules/.bin/mcp-server-filesystem");
    if !server.exists() {
        return println!("proxy: skipped; first run `npm ci --prefix toolroute-cli/clients`");
    }
    let guarded = |options: &[&str]| {
        let mut command = Command::new(COMMAND);
        command.arg("proxy").arg(Path::new(HERE).join("policies/filesystem.toml")).args(options);
        Session::start(command.current_dir(folder).arg("--").arg(&server).arg(folder))
    };
    let mut sessions = [
        ("direct", Session::start(Command::new(&server).arg(folder))),
        ("proxy", guarded(&[])),
        ("proxy --log", guarded(&["--log", "calls.jsonl"])),
        ("proxy --state", guarded(&["--state", "state.json"])),
    ];
    let path = folder.join("note.txt");
    fs::write(&path, "A line of a note.\n".repeat(100)).unwrap();
    let read = json!({ "name": "read_text_file", "arguments": { "path": path } });
    let edits = json!([{ "oldText": "note", "newText": "note" }]);
    let edit = json!({ "name": "edit_file", "arguments": { "path": path, "edits": edits } });

    let mut times = vec![[Vec::new(), Vec::new()]; sessions.len()];
    // The first rounds let Node compile its code. Each side gets each place in the order.
    for round in 0..2400 {
        for side in (0..sessions.len()).map(|place| (place + round) % 4) {
            for (call, times) in [&read, &edit].into_iter().zip(&mut times[side]) {
                let time = timed(|| sessions[side].1.ask("tools/call", call));
                times.extend((round >= 400).then_some(time));
            }
        }
    }
    for (at, call) in ["read_text_file", "edit_file"].into_iter().enumerate() {
        let direct = median(times[0][at].clone());
        for ((name, _), times) in sessions.iter().zip(&times) {
            let time = median(times[at].clone());
            println!("{call}, {name}: {time:.2?}, {:.2}×", time.div_duration_f64(direct));
        }
    }
}

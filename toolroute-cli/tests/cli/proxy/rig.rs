//! The command between a client and a server that the test speaks for, line by line.
//!
//! To show that a line was not sent, a test sends a ping through and expects it next.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Folder, assert_has};

const WAIT: Duration = Duration::from_secs(30);

pub const POLICY: &str = "
[tools.read]
read_only = true
[tools.edit]
requires = 'read(path) since edit(path)'
[tools.pay]
max_calls = 1
";

pub struct Rig {
    pub process: Child,
    pub to_proxy: Option<ChildStdin>,
    pub from_server: Option<File>,
    client_lines: Receiver<String>,
    server_lines: Receiver<String>,
    errors: Receiver<String>,
}

fn lines<R: Read>(open: impl FnOnce() -> R + Send + 'static) -> Receiver<String> {
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        BufReader::new(open()).lines().try_for_each(|line| sender.send(line.unwrap()))
    });
    lines
}

pub fn tools() -> Value {
    let fields = json!({ "path": { "type": "string" }, "n": { "type": "integer" } });
    let tool =
        |name| json!({ "name": name, "inputSchema": { "type": "object", "properties": fields } });
    json!({ "tools": [tool("read"), tool("edit"), tool("pay")] })
}

pub fn call(id: u64, name: &str, arguments: Value) -> Value {
    json!({ "jsonrpc": "2.0", "id": id, "method": "tools/call", "params": { "name": name, "arguments": arguments } })
}

/// The same request in revision 2026-07-28.
pub fn modern(mut request: Value, capabilities: Value) -> Value {
    request["params"]["_meta"] = json!({
        "io.modelcontextprotocol/protocolVersion": "2026-07-28",
        "io.modelcontextprotocol/clientCapabilities": capabilities,
    });
    request
}

pub fn cancel(id: u64) -> Value {
    json!({ "jsonrpc": "2.0", "method": "notifications/cancelled", "params": { "requestId": id } })
}

pub fn text(text: &str) -> Value {
    json!({ "content": [{ "type": "text", "text": text }] })
}

impl Rig {
    /// Runs `toolroute WORDS -- SERVER`. The server is two `cat`s on named pipes, after `prelude`.
    pub fn with_prelude(folder: &Folder, words: &str, prelude: &str) -> Self {
        let [input, output] = ["server.in", "server.out"].map(|name| folder.path(name));
        for pipe in [&input, &output] {
            let _ = fs::remove_file(pipe);
            assert!(Command::new("mkfifo").arg(pipe).status().unwrap().success());
        }
        let script = format!("{prelude}\nexec 3<server.out; cat <&3 & exec cat >server.in");
        let mut command = folder.command(words);
        command.args(["--", "sh", "-c", &script]);
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (out, mut err) = (process.stdout.take().unwrap(), process.stderr.take().unwrap());
        let (sender, errors) = mpsc::channel();
        thread::spawn(move || {
            let mut text = String::new();
            err.read_to_string(&mut text).unwrap();
            sender.send(text)
        });
        Self {
            to_proxy: process.stdin.take(),
            from_server: Some(File::options().read(true).write(true).open(output).unwrap()),
            client_lines: lines(move || out),
            server_lines: lines(move || File::open(input).unwrap()),
            errors,
            process,
        }
    }

    pub fn start(folder: &Folder, options: &str) -> Self {
        Self::with_prelude(folder, &format!("proxy p.toml {options}"), "")
    }

    /// After the handshake and the listing, for a client that can show forms.
    pub fn ready(folder: &Folder, options: &str) -> Self {
        let mut rig = Self::start(folder, options);
        rig.greet(json!({ "elicitation": {} }));
        rig
    }

    pub fn greet(&mut self, capabilities: Value) {
        self.exchange(json!({ "id": "hello", "method": "initialize", "params": { "capabilities": capabilities } }), json!({}));
        self.client_says(json!({ "id": "list", "method": "tools/list" }));
        self.list(tools());
        self.list(tools());
        assert_eq!(self.client_hears()["id"], "list");
    }

    /// Answers the `tools/list` that the server gets next, and returns it.
    pub fn list(&mut self, page: Value) -> Value {
        let request = self.server_hears();
        assert_eq!(request["method"], "tools/list");
        self.server_says(json!({ "jsonrpc": "2.0", "id": request["id"], "result": page }));
        request
    }

    pub fn client_says(&mut self, line: impl ToString) {
        self.to_proxy.as_mut().unwrap().write_all((line.to_string() + "\n").as_bytes()).unwrap();
    }

    pub fn server_says(&mut self, line: impl ToString) {
        self.from_server.as_mut().unwrap().write_all((line.to_string() + "\n").as_bytes()).unwrap();
    }

    #[track_caller]
    pub fn client_line(&self) -> String {
        self.client_lines
            .recv_timeout(WAIT)
            .unwrap_or_else(|why| panic!("{why}: {:?}", self.errors.recv_timeout(WAIT / 10)))
    }

    #[track_caller]
    pub fn server_line(&self) -> String {
        self.server_lines
            .recv_timeout(WAIT)
            .unwrap_or_else(|why| panic!("{why}: {:?}", self.client_lines.try_recv()))
    }

    #[track_caller]
    pub fn client_hears(&self) -> Value {
        serde_json::from_str(&self.client_line()).unwrap()
    }

    #[track_caller]
    pub fn server_hears(&self) -> Value {
        serde_json::from_str(&self.server_line()).unwrap()
    }

    /// The request reaches the server as it is.
    #[track_caller]
    pub fn send(&mut self, request: Value) {
        self.client_says(&request);
        assert_eq!(self.server_hears(), request);
    }

    /// The result reaches the client as it is.
    #[track_caller]
    pub fn reply(&mut self, id: impl Into<Value>, result: Value) {
        let response = json!({ "jsonrpc": "2.0", "id": id.into(), "result": result });
        self.server_says(&response);
        assert_eq!(self.client_hears(), response);
    }

    #[track_caller]
    pub fn exchange(&mut self, request: Value, result: Value) {
        let id = request["id"].clone();
        self.send(request);
        self.reply(id, result);
    }

    #[track_caller]
    pub fn runs(&mut self, name: &str, arguments: Value) {
        self.exchange(call(100, name, arguments), text("ok"));
    }

    #[track_caller]
    pub fn refuses(&mut self, name: &str, arguments: Value, says: &str) {
        self.client_says(call(100, name, arguments));
        self.assert_refused(100, says);
        self.assert_quiet();
    }

    #[track_caller]
    pub fn assert_refused(&self, id: u64, says: &str) {
        let response = self.client_hears();
        assert_eq!(
            (&response["id"], &response["result"]["isError"]),
            (&json!(id), &json!(true)),
            "{response}"
        );
        assert_has(response["result"]["content"][0]["text"].as_str().unwrap(), says);
    }

    #[track_caller]
    pub fn assert_error(&self, id: impl Into<Value>, says: &str) -> Value {
        let response = self.client_hears();
        assert_eq!(response["id"], id.into(), "{response}");
        assert_has(&response["error"]["message"], says);
        response["error"].clone()
    }

    /// Neither side has been sent anything that it has not heard.
    #[track_caller]
    pub fn assert_quiet(&mut self) {
        self.exchange(json!({ "id": "quiet", "method": "ping" }), json!({}));
    }

    /// Standard error, once every process that shares it has ended: the server and its children too.
    #[track_caller]
    pub fn last_words(&mut self) -> String {
        self.errors.recv_timeout(WAIT).expect("a process is left")
    }

    /// The exit status and standard error, once the command ends by itself.
    #[track_caller]
    pub fn ends(&mut self) -> (i32, String) {
        let errors = self.last_words();
        (self.process.wait().unwrap().code().unwrap(), errors)
    }

    /// The client leaves. Returns standard error.
    #[track_caller]
    pub fn leave(mut self) -> String {
        self.to_proxy = None;
        let (status, errors) = self.ends();
        assert_eq!(status, 0, "{errors}");
        errors
    }

    /// Kills the command, and returns the lines that had reached the server unheard.
    pub fn kill(mut self) -> Vec<String> {
        self.process.kill().unwrap();
        self.last_words();
        self.server_lines.iter().collect()
    }

    /// All of standard output.
    pub fn output(&self) -> String {
        self.client_lines.iter().map(|line| line + "\n").collect()
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

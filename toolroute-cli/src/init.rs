//! `toolroute init`: prints a first policy from an MCP server's tools.

use std::collections::HashSet;
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use toolroute::Graph;

use crate::failure::{Failure, excerpt, note, print};
use crate::mcp::lines::{self, DEFAULT_MAX_LINE, Line, Outlet};
use crate::mcp::listing::Listing;
use crate::mcp::message::{
    self, Id, META_CAPABILITIES, META_CLIENT, META_VERSION, METHOD_NOT_FOUND, Message,
};
use crate::mcp::server::Server;
use crate::mcp::{schema, seconds};
use crate::policy::{OTHERS, header};

#[derive(clap::Args)]
pub struct Arguments {
    /// How long to wait for each of the server's answers
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    /// The server's command line
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let (server, input, output) = Server::start(&arguments.command)?;
    let (sender, lines) = mpsc::sync_channel(16);
    thread::spawn(move || {
        lines::read(output, DEFAULT_MAX_LINE).try_for_each(|line| sender.send(line))
    });
    let mut client = Client {
        input: Outlet::new(input, drop),
        lines,
        server,
        timeout: arguments.timeout,
        sent: 0,
    };
    let (name, tools) = client.list_tools().map_err(Failure::trouble)?;
    print(&policy(&name, &tools))
}

struct Client {
    /// Before the server, so that it is closed first.
    input: Outlet,
    lines: mpsc::Receiver<Line>,
    server: Server,
    timeout: Duration,
    sent: u32,
}

impl Client {
    /// The server's name, and its tools. It claims no capability, so these are the tools that any client gets.
    fn list_tools(&mut self) -> Result<(String, Vec<Value>), String> {
        let me = json!({ "name": "toolroute", "version": env!("CARGO_PKG_VERSION") });
        let hello =
            json!({ "protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": me });
        let handshake = self.ask("initialize", &hello)?;
        if handshake.is_ok() {
            self.input.send(r#"{"jsonrpc":"2.0","method":"notifications/initialized"}"#);
        }
        let (mut listing, mut next) = (Listing::default(), Some(json!({})));
        while let Some(mut params) = next {
            // A server that speaks only 2026-07-28 has no handshake.
            if handshake.is_err() {
                params["_meta"] =
                    json!({ META_VERSION: "2026-07-28", META_CAPABILITIES: {}, META_CLIENT: me });
            }
            let page = self.ask("tools/list", &params)?.map_err(|why| match &handshake {
                Ok(_) => format!("the server did not list its tools: {why}"),
                Err(first) => {
                    format!("the server refused `initialize` ({first}) and `tools/list` ({why})")
                }
            })?;
            next = listing.add(&page)?;
        }
        let hello: Value =
            handshake.ok().and_then(|it| serde_json::from_str(&it).ok()).unwrap_or_default();
        Ok((hello["serverInfo"]["name"].as_str().unwrap_or("policy").to_owned(), listing.tools))
    }

    /// The JSON of the result, or the server's error.
    fn ask(&mut self, method: &str, params: &Value) -> Result<Result<String, String>, String> {
        self.sent += 1;
        let (id, began) = (Id::named(&self.sent.to_string()), Instant::now());
        self.input.send(&message::request(&id, method, params));
        loop {
            let left = self.timeout.checked_sub(began.elapsed()).ok_or(RecvTimeoutError::Timeout);
            let line = match left.and_then(|left| self.lines.recv_timeout(left)) {
                Ok(Line::Text(line) | Line::NotUtf8(line)) => line,
                Ok(Line::TooLong) => {
                    return Err(format!(
                        "the server sent a line of more than {DEFAULT_MAX_LINE} bytes"
                    ));
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(format!(
                        "{} before it answered `{method}`",
                        self.server.farewell()
                    ));
                }
                Err(RecvTimeoutError::Timeout) => {
                    let seconds = self.timeout.as_secs_f64();
                    return Err(format!(
                        "the server did not answer `{method}` in {seconds} s; does it speak MCP on stdio?"
                    ));
                }
            };
            let Some(said) = Message::parse(&line) else {
                note(format!("the server printed: {}", excerpt(&line)));
                continue;
            };
            match (said.method.as_deref(), said.id.as_ref()) {
                (None, Some(answered)) if *answered == id => {
                    let result = said.members.get("result").map(str::to_owned);
                    return Ok(result.ok_or_else(|| excerpt(&said.error_text())));
                }
                (Some("ping"), id @ Some(_)) => {
                    self.input.send(&message::response(id, "result", "{}"))
                }
                (Some(_), id @ Some(_)) => {
                    self.input.send(&message::error(id, METHOD_NOT_FOUND, "not supported"))
                }
                _ => {}
            }
        }
    }
}

const PREFACE: &str = "\
# This policy refuses nothing yet. Add rules below a tool, such as:
#   requires = \"other_tool(argument)\"
#   max_calls = 3
#   check = \"input.count <= 100\"
#   approval = true
";

fn policy(name: &str, tools: &[Value]) -> String {
    let name: String =
        name.chars().filter(|c| c.is_alphanumeric() || " _-./@".contains(*c)).take(64).collect();
    let mut text = format!("{PREFACE}name = \"{name}\"\n");
    text += "others = \"allow\" # or \"refuse\", for tools that have no table below\n";
    let mut seen = HashSet::new();
    for tool in tools {
        let Some(name) = tool["name"].as_str().filter(|name| seen.insert(*name)) else { continue };
        if name == OTHERS || Graph::builder("").tool_any(name).build().is_err() {
            text += &format!("\n# `{}` cannot have a table, because of its name.\n", excerpt(name));
            continue;
        }
        text.push('\n');
        let summary = tool["description"].as_str().unwrap_or_default().trim();
        let summary = summary.lines().next().and_then(|line| line.split_inclusive(". ").next());
        text.extend(summary.map(|summary| format!("# {}\n", excerpt(summary.trim()))));
        text += &(header(name) + "\n");
        text.extend(arguments(&tool["inputSchema"]).map(|line| format!("# {}\n", excerpt(&line))));
        if tool["annotations"]["readOnlyHint"] == true {
            text += "read_only = true\n";
        }
    }
    text
}

/// `path: string`, `tail: number, optional`.
fn arguments(input: &Value) -> impl Iterator<Item = String> {
    input["properties"].as_object().into_iter().flatten().map(move |(name, part)| {
        let mut kinds = Vec::new();
        for form in schema::forms(input, vec![part]) {
            let named =
                form["type"].as_array().map_or(std::slice::from_ref(&form["type"]), Vec::as_slice);
            for kind in named.iter().filter_map(Value::as_str).filter(|kind| *kind != "null") {
                kinds.push(
                    form["items"]["type"]
                        .as_str()
                        .map_or(kind.to_owned(), |item| format!("{kind} of {item}")),
                );
            }
        }
        kinds.dedup();
        let kinds = if kinds.is_empty() { "any".to_owned() } else { kinds.join(" or ") };
        let is_required =
            input["required"].as_array().is_some_and(|all| all.iter().any(|it| it == name));
        format!("{name}: {kinds}{}", if is_required { "" } else { ", optional" })
    })
}

//! `toolroute proxy`: serves an MCP server on stdio, guarded.
//!
//! One thread reads the client and one the server, and each hands its lines to the [`Relay`]. The
//! main thread keeps the time, and ends it all.

mod approval;
mod calls;
mod catalog;
mod gate;
mod link;
mod log;
mod progress;
mod relay;
mod request;
mod state;
mod unique;

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use self::gate::Gate;
use self::link::Link;
use self::relay::{Relay, report_noise};
use crate::failure::{Failure, excerpt, note};
use crate::mcp::lines::{self, Backlog, DEFAULT_MAX_LINE, Line, Outlet};
use crate::mcp::message::{self, INTERNAL_ERROR, INVALID_REQUEST, Message, PARSE_ERROR};
use crate::mcp::seconds;
use crate::mcp::server::Server;
use crate::policy::Policy;

const TICK: Duration = Duration::from_millis(100);
/// How long the last lines of a server that has ended may take to be read.
const DRAIN: Duration = Duration::from_secs(2);
/// How long a client that has stopped reading is waited for, at the end.
const FAREWELL: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
pub struct Arguments {
    /// The policy file
    policy: PathBuf,
    /// Report calls that break a rule or need approval, and let them run
    #[arg(long)]
    warn: bool,
    /// Keep the run in this file, so that it outlasts a restart or a crash
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Append each call and its result to this file, for `toolroute audit`
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// How long to wait for a silent server, or for a person's approval
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    timeout: Duration,
    /// How long a call that waits for its client may hold up later calls
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    patience: Duration,
    /// The longest line that either side may send
    #[arg(long, value_name = "BYTES", default_value_t = DEFAULT_MAX_LINE)]
    max_line: usize,
    /// The server's command line
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

/// What a thread tells the main one.
enum News {
    ClientLeft,
    ClientStoppedReading,
    ServerOutputEnded,
    Fatal(String),
}

#[derive(Clone)]
struct Shared {
    /// `None` once the proxy is stopping.
    relay: Arc<Mutex<Option<Relay>>>,
    /// Why it stops. Once there is a reason, no line is handled.
    fault: Arc<OnceLock<String>>,
    news: mpsc::Sender<News>,
}

impl Shared {
    fn with<T>(&self, act: impl FnOnce(&mut Relay) -> Result<T, String>) -> Option<T> {
        let mut relay = self.relay.lock().ok()?;
        let relay = relay.as_mut().filter(|_| self.fault.get().is_none())?;
        act(relay)
            .map_err(|why| self.news.send(News::Fatal(self.fault.get_or_init(|| why).clone())))
            .ok()
    }
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let policy = Arc::new(Policy::load(&arguments.policy)?);
    let root = policy.tools.iter().find_map(|tool| tool.paths.root.as_ref());
    // It is no error, since the server may have a file system of its own.
    if let Some(root) = root.filter(|root| !root.is_dir()) {
        let root = excerpt(&root.to_string_lossy());
        note(format!(
            "warning: `root` must be the server's folder, and `{root}` is no folder here"
        ));
    }
    let (state, log) = (arguments.state.as_deref(), arguments.log.as_deref());
    let gate = Gate::open(Arc::clone(&policy), arguments.warn, state, log)?;
    let (mut server, input, output) = Server::start(&arguments.command)?;

    let (news, inbox) = mpsc::channel();
    let broken = news.clone();
    let to_client =
        Outlet::new(io::stdout(), move |_| drop(broken.send(News::ClientStoppedReading)));
    // A server that stops reading has ended or hangs, and either is noticed elsewhere.
    let to_server = Outlet::new(input, drop);
    let backlog = to_client.backlog();
    let link = Link::new(to_client.clone(), to_server);
    let relay = Relay::new(policy, gate, link, arguments.timeout, arguments.patience);
    let shared = Shared { relay: Arc::new(Mutex::new(Some(relay))), fault: Arc::default(), news };

    let (limit, for_client, for_server) =
        (arguments.max_line, shared.clone(), (shared.clone(), backlog.clone()));
    thread::spawn(move || read_client(&for_client, limit, &to_client));
    thread::spawn(move || read_server(&for_server.0, output, limit, &for_server.1));

    let ended = watch(&shared, &inbox, &mut server);
    let why = ended.as_ref().err().map_or("the client has left", String::as_str);
    shared.fault.get_or_init(|| why.to_owned());
    let relay = shared.relay.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).take();
    let closed = relay.map_or(Ok(()), |relay| relay.close(why));
    drop(server);
    if ended.is_err() {
        // Requests that are already on their way get the reason too.
        thread::sleep(TICK);
    }
    drain(&backlog);
    ended.and(closed).map(|()| ExitCode::SUCCESS).map_err(Failure::trouble)
}

fn read_client(shared: &Shared, limit: usize, to_client: &Outlet) {
    for line in lines::read(io::stdin(), limit) {
        let mut is_handled = false;
        shared.with(|relay| {
            is_handled = true;
            match &line {
                Line::Text(line) => return relay.client_says(line),
                Line::NotUtf8(_) => relay.reject(None, PARSE_ERROR, "a line must be UTF-8"),
                Line::TooLong => relay.reject(None, INVALID_REQUEST, &too_long("client", limit)),
            }
            Ok(())
        });
        if let (false, Line::Text(line), Some(why)) = (is_handled, &line, shared.fault.get())
            && let Some(Message { id: Some(id), method: Some(_), .. }) = Message::parse(line)
        {
            to_client.send(&message::error(
                Some(&id),
                INTERNAL_ERROR,
                &format!("toolroute: {why}"),
            ));
        }
    }
    let _ = shared.news.send(News::ClientLeft);
}

fn read_server(shared: &Shared, output: impl Read, limit: usize, backlog: &Backlog) {
    for line in lines::read(output, limit) {
        match line {
            Line::Text(line) => drop(shared.with(|relay| relay.server_says(&line))),
            Line::NotUtf8(line) => report_noise(&line),
            // It cannot be told which request has lost its answer.
            Line::TooLong => drop(shared.with(|_| Err::<(), _>(too_long("server", limit)))),
        }
        // A slow client slows the server, as it would without the proxy.
        while backlog.bytes() > limit {
            thread::sleep(Duration::from_millis(1));
        }
    }
    let _ = shared.news.send(News::ServerOutputEnded);
}

fn too_long(side: &str, limit: usize) -> String {
    format!("the {side} sent a line of more than {limit} bytes (see --max-line)")
}

/// Returns when the client has left and has had its answers, or with the reason to stop.
fn watch(shared: &Shared, inbox: &mpsc::Receiver<News>, server: &mut Server) -> Result<(), String> {
    let mut ended_at = None;
    loop {
        match inbox.recv_timeout(TICK) {
            Ok(News::ClientLeft) => drop(shared.with(|relay| {
                relay.client_leaves();
                Ok(())
            })),
            Ok(News::ClientStoppedReading) => return Ok(()),
            Ok(News::ServerOutputEnded) => return Err(server.farewell()),
            Ok(News::Fatal(why)) => return Err(why),
            Err(_) if shared.relay.is_poisoned() => return Err("the proxy has panicked".to_owned()),
            Err(_) => {}
        }
        if shared.with(Relay::tick) == Some(true) {
            return Ok(());
        }
        // A process that the server started may keep its output open.
        if server.wait(Duration::ZERO).is_some()
            && ended_at.get_or_insert_with(Instant::now).elapsed() > DRAIN
        {
            return Err(server.farewell());
        }
    }
}

/// Waits for the client to take its last lines, for as long as it keeps taking them.
fn drain(backlog: &Backlog) {
    let (mut left, mut since) = (backlog.bytes(), Instant::now());
    while left > 0 && since.elapsed() < FAREWELL {
        thread::sleep(Duration::from_millis(2));
        if backlog.bytes() < left {
            (left, since) = (backlog.bytes(), Instant::now());
        }
    }
}

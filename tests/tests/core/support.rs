//! What every topic needs: tools that count their runs and end as they are told, and short asserts.

use std::pin::pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use toolroute::{Call, Graph, Mode, Options, Outcome, Policy, Rule, Run, Snapshot, Warning};

/// A list that hooks and tools can add to. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    pub fn push(&self, entry: impl Into<String>) {
        self.0.lock().unwrap().push(entry.into());
    }

    pub fn all(&self) -> Vec<String> {
        self.0.lock().unwrap().clone()
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    /// A tool's body: records that it started, then ends as `act` says.
    pub async fn body(&self, name: &str, act: Act) -> Result<(), String> {
        self.push(name);
        match act {
            Act::Succeed => Ok(()),
            Act::Fail => Err(format!("{name} broke")),
            Act::Panic => quiet_panic(),
            Act::Hang => std::future::pending().await,
        }
    }
}

/// How a call is to end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Act {
    #[default]
    Succeed,
    Fail,
    Panic,
    Hang,
}

/// Skips the panic hook, which would print a backtrace for each of thousands of calls.
pub fn quiet_panic() -> ! {
    std::panic::resume_unwind(Box::new("boom"))
}

/// Polls once, and drops a future that is not done by then.
pub fn poll_once<F: Future>(future: F) -> Option<F::Output> {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

/// Unlike `block_on`, this fails at once if a test hangs by mistake.
#[track_caller]
pub fn now<F: Future>(future: F) -> F::Output {
    poll_once(future).expect("the future should not wait")
}

/// `"search"` or `r#"search {"query":"x"}"#`. The name doubles as the id.
pub fn call(text: &str) -> Call<'_> {
    let (name, arguments) = text.split_once(' ').unwrap_or((text, "{}"));
    Call::new(name, name, arguments)
}

/// One word for what became of a call: for a refusal, its rule.
pub fn verdict(outcome: &Outcome) -> String {
    match outcome.violation() {
        Some(violation) => violation.rule().to_string(),
        None if outcome.is_success() => "ok".into(),
        None if outcome.is_pending() => "pending".into(),
        None if outcome.is_interrupted() => "interrupted".into(),
        None => "failed".into(),
    }
}

pub fn verdicts(outcomes: &[Outcome]) -> Vec<String> {
    outcomes.iter().map(verdict).collect()
}

pub trait Drive {
    fn send(&mut self, text: &str) -> Outcome;
    fn turn(&mut self, texts: &[&str]) -> Vec<Outcome>;
    fn legal(&self) -> Vec<&str>;
    fn pause_id(&self) -> u64;
    fn saved(&self) -> String;

    /// Dispatches each call as a turn of its own, and checks its [`verdict`].
    #[track_caller]
    fn expect(&mut self, script: &[(&str, &str)]) {
        for (text, expected) in script {
            let outcome = self.send(text);
            assert_eq!(verdict(&outcome), *expected, "{text}: {}", outcome.content());
        }
    }
}

impl<P: Policy> Drive for Run<P> {
    fn send(&mut self, text: &str) -> Outcome {
        now(self.dispatch(call(text)))
    }

    fn turn(&mut self, texts: &[&str]) -> Vec<Outcome> {
        now(self.dispatch_all(texts.iter().map(|text| call(text))))
    }

    fn legal(&self) -> Vec<&str> {
        self.legal_names().collect()
    }

    fn pause_id(&self) -> u64 {
        self.pause().expect("the run should be paused").id()
    }

    fn saved(&self) -> String {
        serde_json::to_string(&self.snapshot()).unwrap()
    }
}

/// The [`verdict`] on a call that, if it is admitted, succeeds with `result`.
pub fn settle<P: Policy>(run: &mut Run<P>, text: &str, result: &str) -> String {
    match now(run.admit(call(text))) {
        Ok(permit) => verdict(&run.settle(permit, Ok(result.into())).unwrap()),
        Err(outcome) => verdict(&outcome),
    }
}

pub fn snapshot(json: &str) -> Snapshot {
    serde_json::from_str(json).unwrap()
}

/// With and without a hook, which must change no outcome.
pub fn both_ways() -> [Options; 2] {
    [Options::new(), Options::new().observe(|_| {})]
}

/// Warn mode, logging the rule of each warning.
pub fn warn_into(log: &Log) -> Options {
    let log = log.clone();
    Options::new().mode(Mode::Warn).on_warning(move |warning| match warning {
        Warning::Violation(violation) => log.push(violation.rule().to_string()),
        other => log.push(other.to_string()),
    })
}

#[track_caller]
pub fn assert_says(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
}

#[track_caller]
pub fn assert_refused(outcome: &Outcome, rule: Rule, parts: &[&str]) {
    assert_eq!(verdict(outcome), rule.to_string(), "{}", outcome.content());
    assert_says(outcome.content(), parts);
}

pub fn fixture(path: &str) -> String {
    let path = format!("{}/fixtures/{path}.json", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"))
}

pub fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// Lets the other futures of the task run, so many times.
pub async fn give_way(mut times: u8) {
    std::future::poll_fn(|context| {
        let Some(left) = times.checked_sub(1) else { return Poll::Ready(()) };
        times = left;
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// The graph as it is after being stored and read.
pub fn reread(graph: &Graph) -> Graph {
    serde_json::from_str(&serde_json::to_string(graph).unwrap()).unwrap()
}

/// The run, stored and then resumed under `policy`.
pub fn moved_to<P: Policy<State: Default>>(policy: P, run: &impl Drive) -> Run<P> {
    Run::resume(policy, snapshot(&run.saved()), P::State::default()).unwrap()
}

/// Admits each call, settles it with an empty result, and checks its [`verdict`].
#[track_caller]
pub fn expect_settled<P: Policy>(run: &mut Run<P>, script: &[(&str, &str)]) {
    for (text, expected) in script {
        assert_eq!(settle(run, text, ""), *expected, "{text}");
    }
}

/// Admits a call and drops its permit.
#[track_caller]
pub fn interrupt<P: Policy>(run: &mut Run<P>, text: &str) {
    drop(now(run.admit(call(text))).unwrap());
}

/// The snapshots that a checkpoint was given. They are written out only when asked for.
#[derive(Clone, Default)]
pub struct Checkpoints(Arc<Mutex<Vec<Snapshot>>>);

impl Checkpoints {
    pub fn options(&self) -> Options {
        let taken = self.0.clone();
        Options::new().checkpoint(move |snapshot| {
            taken.lock().unwrap().push(snapshot);
            async { Ok(()) }
        })
    }

    pub fn stored(&self) -> Vec<Snapshot> {
        let taken = self.0.lock().unwrap();
        taken.iter().map(|it| snapshot(&serde_json::to_string(it).unwrap())).collect()
    }
}

/// A time, in seconds from the moment at which every [`Clock`] starts.
pub fn second(seconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000 + seconds)
}

/// A clock that moves only when it is set. Clones share it.
#[derive(Clone, Default)]
pub struct Clock(Arc<AtomicU64>);

impl Clock {
    pub fn set(&self, seconds: u64) {
        self.0.store(seconds, Ordering::Relaxed);
    }

    pub fn added_to(&self, options: Options) -> Options {
        let seconds = self.0.clone();
        options.clock(move || second(seconds.load(Ordering::Relaxed)))
    }

    pub fn options(&self) -> Options {
        self.added_to(Options::new())
    }
}

/// Admits a call and settles it with an error.
#[track_caller]
pub fn fail<P: Policy>(run: &mut Run<P>, text: &str) {
    let permit = now(run.admit(call(text))).unwrap();
    run.settle(permit, Err("no".into())).unwrap();
}

/// Why a call is refused, in the words that the model is given.
#[track_caller]
pub fn reason<P: Policy>(run: &mut Run<P>, text: &str) -> String {
    let outcome = now(run.admit(call(text))).expect_err("the call should be refused");
    outcome.violation().expect("the call should not wait").reason().to_owned()
}

/// A graph of these tools, in which any may follow any.
pub fn any_order(tools: &str) -> toolroute::GraphBuilder {
    tools.split(' ').fold(Graph::builder("Any"), |builder, tool| builder.tool_any(tool))
}

//! Replays one conversation, or the runs in a proxy's log.

use std::collections::{HashMap, VecDeque};
use std::time::SystemTime;

use toolroute::audit::{Auditor, Finding, Record};
use toolroute::{Call, Graph, Rule, Violation};

use super::entry::parse_time;
use crate::failure::{excerpt, printable};
use crate::journal::{Broken, Entry, Event, Outcome};
use crate::policy::{OTHERS, Policy};

/// A call that broke a rule, under the name and number that it has in the log.
pub struct Flag {
    pub call: u64,
    pub tool: String,
    pub rule: String,
    pub reason: String,
    /// The proxy's log says that the call did not run.
    pub was_refused: bool,
}

fn reason_of(violation: &Violation) -> &str {
    match violation.rule() {
        // The guard would deny that the tool exists, which a log cannot tell.
        Rule::UnknownTool => "the policy has no table for it",
        _ => violation.reason(),
    }
}

pub struct Replay<'p> {
    policy: &'p Policy,
    auditor: Auditor<'p, Graph>,
    /// The number of the next call.
    next: u64,
    pub calls: usize,
    /// Calls of the tools that `others` allows.
    pub other_calls: usize,
    pub violations: Vec<Flag>,
    pub approvals: Vec<Flag>,
}

impl<'p> Replay<'p> {
    pub fn new(policy: &'p Policy) -> Self {
        let auditor = Auditor::new(&policy.graph);
        let (violations, approvals) = (Vec::new(), Vec::new());
        Self { policy, auditor, next: 0, calls: 0, other_calls: 0, violations, approvals }
    }

    pub fn push(&mut self, mut record: Record<'_>, was_refused: bool) {
        let (number, mut other) = (self.next, None);
        if let Some(call) = record.call_mut() {
            (self.next, self.calls) = (number.saturating_add(1), self.calls + 1);
            let judged =
                self.policy.as_judged(self.policy.unwrapped(call.name()), call.arguments());
            other = (judged.name() == OTHERS).then(|| excerpt(call.name()));
            self.other_calls += usize::from(other.is_some());
            if other.is_some() || judged.arguments() != call.arguments() {
                *call = judged.into_owned();
            }
        }
        let report = self.auditor.report();
        let known = (report.violations().len(), report.approvals().len());
        self.auditor.push(record);
        let flag = |finding: &Finding| Flag {
            call: number,
            tool: other.clone().unwrap_or_else(|| finding.violation().next().to_owned()),
            rule: finding.violation().rule().to_string(),
            reason: reason_of(finding.violation()).to_owned(),
            was_refused,
        };
        let report = self.auditor.report();
        self.violations.extend(report.violations()[known.0..].iter().map(flag));
        self.approvals.extend(report.approvals()[known.1..].iter().map(flag));
    }
}

/// The runs that have not stopped. Their lines may be mixed, and may go on in a later file.
pub struct Runs<'p> {
    policy: &'p Policy,
    open: HashMap<String, Run<'p>>,
    begun: usize,
}

struct Run<'p> {
    order: usize,
    replay: Replay<'p>,
    under_way: VecDeque<Begun>,
}

struct Begun {
    number: u64,
    call: Call<'static>,
    time: Option<SystemTime>,
    /// What the proxy held against it before it asked the rules.
    misfit: Option<Broken>,
}

impl Run<'_> {
    fn end_oldest(&mut self, outcome: Outcome, result: &str) {
        let Some(Begun { number, call, time, misfit }) = self.under_way.pop_front() else { return };
        let misfit = misfit.map(|misfit| (excerpt(call.name()), misfit));
        let record = match outcome {
            Outcome::Succeeded => Record::succeeded(call, result),
            Outcome::Failed => Record::failed(call),
            Outcome::Refused => Record::refused(call),
            Outcome::Interrupted => Record::unanswered(call),
        };
        self.replay.next = number;
        let was_refused = matches!(outcome, Outcome::Refused);
        let before = self.replay.violations.len();
        self.replay.push(time.into_iter().fold(record, Record::at), was_refused);
        if let Some((tool, Broken { rule, reason, .. })) = misfit {
            let (rule, reason) = (excerpt(&rule), printable(&reason));
            self.replay.violations.truncate(before);
            self.replay.violations.push(Flag { call: number, tool, rule, reason, was_refused });
        }
    }

    /// Calls whose end was never written.
    fn interrupt(&mut self, calls: usize) {
        (0..calls).for_each(|_| self.end_oldest(Outcome::Interrupted, ""));
    }
}

impl<'p> Runs<'p> {
    pub fn new(policy: &'p Policy) -> Self {
        Self { policy, open: HashMap::new(), begun: 0 }
    }

    /// Returns the run that this line stops, if any.
    pub fn add(&mut self, entry: Entry<'static>) -> Result<Option<(String, Replay<'p>)>, String> {
        let run = self.open.entry(entry.run.to_string()).or_insert_with(|| {
            self.begun += 1;
            Run { order: self.begun, replay: Replay::new(self.policy), under_way: VecDeque::new() }
        });
        match entry.event {
            Event::Start { .. } => run.interrupt(run.under_way.len()),
            Event::Call { call, tool, arguments, broke } => {
                run.under_way.push_back(Begun {
                    number: call,
                    call: Call::new("", tool, arguments),
                    time: parse_time(&entry.time),
                    misfit: broke.into_iter().find(|it| it.by_proxy),
                });
            }
            Event::End { call, outcome, result } => {
                let at = run.under_way.iter().position(|it| it.number == call);
                run.interrupt(
                    at.ok_or_else(|| format!("it ends call {call}, which has not begun"))?,
                );
                run.end_oldest(outcome, &result);
            }
            Event::Stop => return Ok(self.open.remove_entry(&*entry.run).map(close)),
        }
        Ok(None)
    }

    /// The runs that are still open, oldest first.
    pub fn finish(self) -> impl Iterator<Item = (String, Replay<'p>)> {
        let mut open: Vec<_> = self.open.into_iter().collect();
        open.sort_by_key(|(_, run)| run.order);
        open.into_iter().map(close)
    }
}

fn close((name, mut run): (String, Run<'_>)) -> (String, Replay<'_>) {
    run.interrupt(run.under_way.len());
    (name, run.replay)
}

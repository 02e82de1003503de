//! The one run of the process. It judges calls, and keeps the state file and the log in step.
//!
//! Every `Err` here means that one of those files could not be written, and stops the proxy.

use std::path::Path;
use std::sync::{Arc, mpsc};

use pollster::block_on;
use serde_json::Value;
use toolroute::{Graph, Mode, Options, Permit, Rule, Run, Violation, Warning};

use super::approval::cannot_ask;
use super::catalog::{misfit, relative_path};
use super::log::LogFile;
use super::progress::Ending;
use super::request::Request;
use super::state::{State, StateFile};
use super::unique::unique_name;
use crate::failure::{Failure, excerpt, note};
use crate::journal::{Broken, Event, Outcome};
use crate::policy::Policy;

/// How many `read_only` calls may follow one that has not ended.
const MAX_OVERLAP: usize = 256;

pub struct Gate {
    policy: Arc<Policy>,
    /// The server's tools.
    pub listed: Vec<Value>,
    pub client_has_roots: bool,
    run: Run<Graph>,
    name: String,
    calls: u64,
    warns: bool,
    warnings: mpsc::Receiver<Violation>,
    state: Option<StateFile>,
    log: Option<LogFile>,
}

/// A call that has been counted and saved, and may now be sent.
pub struct Pass {
    number: u64,
    /// Warn mode also sends calls that the guard cannot count, such as those of unknown tools.
    permit: Option<Permit>,
}

pub enum Verdict {
    Pass(Pass),
    /// With the text for the model.
    Refused(String),
    /// The run is paused until it is [answered](Gate::answer) or [withdrawn](Gate::withdraw).
    Ask(Vec<Violation>),
}

impl Gate {
    pub fn open(
        policy: Arc<Policy>,
        warns: bool,
        state: Option<&Path>,
        log: Option<&Path>,
    ) -> Result<Self, Failure> {
        let (file, stored) = state.map(StateFile::open).transpose()?.unzip();
        let (mut run, name, calls) = match stored.flatten().zip(state) {
            None => (policy.graph.run(), unique_name(), 0),
            Some((stored, path)) => {
                let run = Run::resume(policy.graph.clone(), stored.snapshot, ());
                let fail = |error| {
                    Failure::trouble(format!(
                        "cannot use the state file {}: {error}",
                        path.display()
                    ))
                };
                (run.map_err(fail)?, stored.run, stored.calls)
            }
        };
        // A call that was under way when the last process ended now counts as interrupted.
        run.cancel_turn();
        let (sink, warnings) = mpsc::channel();
        let options = Options::new()
            // The server gets the call as it was sent, so that is the call to judge.
            .mend(false)
            .mode(if warns { Mode::Warn } else { Mode::Strict })
            .max_argument_bytes(usize::MAX)
            .max_concurrency(MAX_OVERLAP)
            .on_warning(move |warning| {
                if let Warning::Violation(violation) = warning {
                    let _ = sink.send(violation.clone());
                }
            });
        let run = run.with_options(options);
        let start = Event::Start { policy: policy.graph.name().to_owned().into(), warn: warns };
        let mut gate = Self {
            policy,
            listed: Vec::new(),
            client_has_roots: false,
            run,
            name,
            calls,
            warns,
            warnings,
            state: file,
            log: None,
        };
        // Saved first, so that one file which is given for both is not taken for a new log.
        gate.save().map_err(Failure::trouble)?;
        gate.log = log.map(LogFile::open).transpose()?;
        gate.write(start).map_err(Failure::trouble)?;
        Ok(gate)
    }

    /// Judges a call while no other is under way.
    pub fn judge(&mut self, request: &Request) -> Result<Verdict, String> {
        let is_waived = self.warns && request.fault.is_none();
        if !is_waived && let Some(misfit) = self.misfit(request) {
            let (name, reason) = (excerpt(&request.name), &misfit.reason);
            let stop = if reason.ends_with('?') { "" } else { "." };
            let text = format!("Error: `{name}` was not run: {reason}{stop}");
            self.record_refusal(request, vec![misfit])?;
            return Ok(Verdict::Refused(text));
        }
        let call = self.policy.as_judged(&request.name, &request.arguments);
        match block_on(self.run.admit(call)) {
            Ok(permit) => self.pass(request, Some(permit), &[]).map(Verdict::Pass),
            Err(outcome) => self.halted(request, outcome.violation()),
        }
    }

    fn misfit(&self, request: &Request) -> Option<Broken> {
        let Request { name, arguments, fault, .. } = request;
        let (rule, reason) = (fault.clone().map(|why| (Rule::Arguments, why)))
            .or_else(|| misfit(&self.policy, &self.listed, name, arguments))
            .or_else(|| {
                self.client_has_roots.then(|| relative_path(&self.policy, name, arguments))?
            })?;
        Some(Broken { rule: rule.to_string(), reason, by_proxy: true })
    }

    /// Lets a call overlap those under way, if nothing that they do could change its verdict.
    pub fn join(&mut self, request: &Request) -> Result<Option<Pass>, String> {
        if self.misfit(request).is_some() {
            return Ok(None);
        }
        let permit =
            self.run.admit_beside(self.policy.as_judged(&request.name, &request.arguments));
        permit.map(|permit| self.pass(request, Some(permit), &[])).transpose()
    }

    /// Gives the person's yes, or the reason for a no, to the paused call.
    pub fn answer(
        &mut self,
        request: &Request,
        consent: Result<(), String>,
    ) -> Result<Verdict, String> {
        let pause = self.run.pause().ok_or("no call waits for approval")?;
        let (id, reasons) = (pause.id(), pause.reasons().to_vec());
        let outcomes = match &consent {
            Ok(()) => block_on(self.run.approve(id)),
            Err(why) => block_on(self.run.deny(id, why)),
        };
        let outcomes = outcomes.map_err(|error| error.to_string())?;
        match (self.run.permit(), outcomes.last().and_then(|it| it.violation())) {
            (Some(permit), _) => self.pass(request, Some(permit), &reasons).map(Verdict::Pass),
            (None, Some(denial)) if consent.is_err() => {
                self.refuse(request, denial, denial.reason().to_owned(), &reasons)
            }
            (None, violation) => self.halted(request, violation),
        }
    }

    /// Refuses the paused call because nobody can be asked about it.
    pub fn refuse_unasked(&mut self, request: &Request) -> Result<Verdict, String> {
        let pause = self.run.pause().ok_or("no call waits for approval")?;
        let (id, reasons) = (pause.id(), pause.reasons().to_vec());
        let outcomes = block_on(self.run.deny(id, "")).map_err(|error| error.to_string())?;
        let denial =
            outcomes.last().and_then(|it| it.violation()).ok_or("the call was not refused")?;
        self.refuse(request, denial, cannot_ask(&reasons), &reasons)
    }

    /// Forgets the paused call, as if it had not come.
    pub fn withdraw(&mut self) {
        self.run.cancel_turn();
    }

    /// Calls must end in the order in which they passed.
    pub fn settle(&mut self, pass: Pass, Ending(outcome, text): Ending) -> Result<(), String> {
        self.write(Event::End { call: pass.number, outcome, result: text.as_str().into() })?;
        let result = match outcome {
            Outcome::Succeeded => Some(Ok(text)),
            Outcome::Failed => Some(Err(text)),
            Outcome::Interrupted | Outcome::Refused => None,
        };
        // A permit that is dropped counts as interrupted.
        if let Some((permit, result)) = pass.permit.zip(result) {
            self.run.settle(permit, result).map_err(|error| error.to_string())?;
        }
        self.save()
    }

    pub fn close(&mut self) -> Result<(), String> {
        if self.state.is_some() { Ok(()) } else { self.write(Event::Stop) }
    }

    /// A call that got no permit was refused, or else has paused the run.
    fn halted(
        &mut self,
        request: &Request,
        violation: Option<&Violation>,
    ) -> Result<Verdict, String> {
        match violation {
            Some(violation) if self.warns => {
                self.pass(request, None, std::slice::from_ref(violation)).map(Verdict::Pass)
            }
            Some(violation) => {
                self.refuse(request, violation, self.reason(request, violation), &[])
            }
            None if self.warns => {
                note(format!("warning: `{}` would have needed approval", excerpt(&request.name)));
                self.answer(request, Ok(()))
            }
            None => Ok(Verdict::Ask(
                self.run.pause().map(|it| it.reasons().to_vec()).unwrap_or_default(),
            )),
        }
    }

    fn pass(
        &mut self,
        request: &Request,
        permit: Option<Permit>,
        broke: &[Violation],
    ) -> Result<Pass, String> {
        let broke =
            self.warnings.try_iter().chain(broke.iter().cloned()).map(|violation| match violation
                .rule()
            {
                Rule::UnknownTool => {
                    Broken { reason: self.reason(request, &violation), ..broken(&violation) }
                }
                _ => broken(&violation),
            });
        let misfit = self.warns.then(|| self.misfit(request)).flatten();
        let broke: Vec<_> = misfit.into_iter().chain(broke).collect();
        for Broken { rule, reason, .. } in broke.iter().filter(|_| self.warns) {
            note(format!("warning: `{}` breaks a rule [{rule}]: {reason}", excerpt(&request.name)));
        }
        Ok(Pass { number: self.count(request, broke)?, permit })
    }

    fn reason(&self, request: &Request, violation: &Violation) -> String {
        self.policy.reason(violation, &request.name, &request.arguments)
    }

    fn refuse(
        &mut self,
        request: &Request,
        violation: &Violation,
        reason: String,
        also: &[Violation],
    ) -> Result<Verdict, String> {
        let mut names = self.listed.iter().filter_map(|tool| tool["name"].as_str());
        let has_others = names.any(|name| self.policy.tool(name).is_none());
        let text = self.policy.refusal(violation, &request.name, &reason, has_others);
        let cause = Broken { reason, ..broken(violation) };
        self.record_refusal(request, [cause].into_iter().chain(also.iter().map(broken)).collect())?;
        Ok(Verdict::Refused(text))
    }

    /// The first of `broke` is the cause.
    fn record_refusal(&mut self, request: &Request, broke: Vec<Broken>) -> Result<(), String> {
        if let Some(Broken { rule, reason, .. }) = broke.first() {
            note(format!("refused `{}` [{rule}]: {reason}", excerpt(&request.name)));
        }
        let call = self.count(request, broke)?;
        self.write(Event::End { call, outcome: Outcome::Refused, result: "".into() })
    }

    /// Gives a call its number, and puts it on the disk.
    fn count(&mut self, request: &Request, broke: Vec<Broken>) -> Result<u64, String> {
        let call = self.calls;
        self.calls = call.saturating_add(1);
        self.save()?;
        let (tool, arguments) = (request.name.as_str().into(), request.arguments.as_str().into());
        self.write(Event::Call { call, tool, arguments, broke })?;
        Ok(call)
    }

    fn save(&self) -> Result<(), String> {
        let Some(file) = &self.state else { return Ok(()) };
        file.save(&State::new(self.name.clone(), self.calls, self.run.snapshot()))
    }

    fn write(&mut self, event: Event<'_>) -> Result<(), String> {
        self.log.as_mut().map_or(Ok(()), |log| log.append(&self.name, event))
    }
}

fn broken(violation: &Violation) -> Broken {
    Broken {
        rule: violation.rule().to_string(),
        reason: violation.reason().to_owned(),
        by_proxy: false,
    }
}

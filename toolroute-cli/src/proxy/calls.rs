//! Takes calls through the gate in their order of arrival, and follows each to its end.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::approval::{self, Answer, Consent, OpenQuestions};
use super::gate::{Gate, Pass, Verdict};
use super::link::{Link, Purpose};
use super::progress::{Ending, Progress};
use super::request::{Request, is_same_json};
use super::unique::unique_name;
use crate::failure::{excerpt, note};
use crate::mcp::message::{self, Id, META_CAPABILITIES};

/// As in the gate, an `Err` stops the proxy.
pub struct Calls {
    gate: Gate,
    /// What the client said in its handshake.
    client_has_forms: bool,
    waiting: VecDeque<(Request, Option<Answer>)>,
    asking: Option<Asking>,
    open_questions: OpenQuestions,
    /// Oldest first. There are several only if all are `read_only`.
    running: VecDeque<Running>,
}

/// A call that holds the run while a person is asked.
struct Asking {
    question: Id,
    request: Request,
    since: Instant,
}

struct Running {
    pass: Pass,
    request: Request,
    stage: Stage,
    /// When the client or the server last did something about it.
    since: Instant,
}

enum Stage {
    Sent,
    Answered(Progress),
}

impl Running {
    fn advance(&mut self, progress: Progress) {
        (self.stage, self.since) = (Stage::Answered(progress), Instant::now());
    }

    fn is_task(&self, task: &str) -> bool {
        matches!(&self.stage, Stage::Answered(Progress::Task(id)) if id == task)
    }

    /// Whether `request` brings the input that the server asked for.
    fn is_continued_by(&self, request: &Request) -> bool {
        let Stage::Answered(Progress::NeedsInput(state)) = &self.stage else { return false };
        request.fault.is_none()
            && self.request.is_same_call(request)
            && match (state, &request.state) {
                (Some(given), Some(returned)) => is_same_json(given, returned),
                (None, None) => request.responses.is_some(),
                _ => false,
            }
    }

    /// Whether it goes on only if the client does something.
    fn waits_for_client(&self, link: &Link) -> bool {
        match &self.stage {
            Stage::Answered(Progress::NeedsInput(_)) => true,
            Stage::Answered(Progress::Task(task)) => !link.awaits(|purpose| {
                matches!(purpose, Purpose::TaskState(id) | Purpose::TaskResult(id) if id == task)
            }),
            Stage::Sent | Stage::Answered(Progress::Ended(_)) => false,
        }
    }
}

impl Calls {
    pub fn new(gate: Gate) -> Self {
        Self {
            gate,
            client_has_forms: false,
            waiting: VecDeque::new(),
            asking: None,
            open_questions: OpenQuestions::default(),
            running: VecDeque::new(),
        }
    }

    /// Takes the capabilities in the client's handshake.
    pub fn meet_client(&mut self, capabilities: &Value) {
        self.client_has_forms = approval::has_forms(capabilities);
        self.note_roots(capabilities);
    }

    /// A server may keep the roots that it was once given, so they are never forgotten.
    fn note_roots(&mut self, capabilities: &Value) {
        self.gate.client_has_roots |= !capabilities["roots"].is_null();
    }

    /// Takes the server's tool list, once the policy is known to fit it.
    pub fn adopt_tools(&mut self, listed: Vec<Value>) {
        self.gate.listed = listed;
    }

    /// The calls that the server has not been sent.
    pub fn held(&self) -> impl Iterator<Item = &Request> {
        self.asking.iter().map(|it| &it.request).chain(self.waiting.iter().map(|(it, _)| it))
    }

    pub fn arrive(&mut self, request: Request, link: &mut Link) {
        if let Some(meta) = &request.dialect.0 {
            self.note_roots(&meta[META_CAPABILITIES]);
        }
        match self.running.iter_mut().find(|call| call.is_continued_by(&request)) {
            Some(call) => {
                link.request(request.id.clone(), Purpose::Call, &request.line);
                (call.request, call.stage) = (request, Stage::Sent);
            }
            None => self.waiting.push_back(self.open_questions.take(request)),
        }
    }

    /// Judges as many of the waiting calls as can be judged now.
    pub fn admit(&mut self, link: &mut Link) -> Result<(), String> {
        while let (None, Some((request, answer))) = (&self.asking, self.waiting.front()) {
            // The call stays in the queue until it has a verdict, so that a failure here answers it too.
            let mut verdict = if self.running.is_empty() {
                self.gate.judge(request)?
            } else {
                let Some(pass) = self.gate.join(request)? else { break };
                Verdict::Pass(pass)
            };
            let mut lacks_capability = false;
            if let Verdict::Ask(reasons) = &verdict {
                let has_forms = request
                    .dialect
                    .0
                    .as_ref()
                    .map(|it| approval::has_forms(&it[META_CAPABILITIES]));
                if let Some(answer) =
                    answer.as_ref().filter(|it| it.consent.is_err() || it.covers(reasons))
                {
                    verdict = self.gate.answer(request, answer.consent.clone())?;
                } else if !has_forms.unwrap_or(self.client_has_forms) {
                    lacks_capability = has_forms.is_some();
                    verdict = self.gate.refuse_unasked(request)?;
                }
            }
            let Some((request, _)) = self.waiting.pop_front() else { break };
            match verdict {
                Verdict::Refused(text) if lacks_capability => {
                    link.tell_client(&approval::missing_capability(&request, &text));
                }
                verdict => self.carry_out(request, verdict, link),
            }
        }
        Ok(())
    }

    fn carry_out(&mut self, request: Request, verdict: Verdict, link: &mut Link) {
        let since = Instant::now();
        match verdict {
            Verdict::Pass(pass) => {
                link.request(request.id.clone(), Purpose::Call, &request.line);
                self.running.push_back(Running { pass, request, stage: Stage::Sent, since });
            }
            Verdict::Refused(text) => link.tell_client(&request.refusal(&text)),
            Verdict::Ask(reasons) if request.dialect.0.is_some() => {
                self.gate.withdraw();
                link.tell_client(&self.open_questions.ask(request, reasons));
            }
            Verdict::Ask(reasons) => {
                let question = Id::named(&format!("{QUESTION_PREFIX}{}", unique_name()));
                let params = approval::question(&request, &reasons);
                link.tell_client(&message::request(&question, "elicitation/create", params));
                self.asking = Some(Asking { question, request, since });
            }
        }
    }

    /// Takes the answer to a question that was sent as a request. One that comes too late is dropped.
    pub fn answer(
        &mut self,
        question: &Id,
        consent: Consent,
        link: &mut Link,
    ) -> Result<(), String> {
        let Some(asking) = self.asking.as_ref().filter(|it| it.question == *question) else {
            return Ok(());
        };
        let verdict = self.gate.answer(&asking.request, consent)?;
        if let Some(asking) = self.asking.take() {
            self.carry_out(asking.request, verdict, link);
        }
        Ok(())
    }

    /// Denies the call that a person is being asked about, and takes the form off their screen.
    pub fn stop_asking(
        &mut self,
        after: Duration,
        why: &str,
        link: &mut Link,
    ) -> Result<(), String> {
        let Some(asking) = self.asking.as_ref().filter(|it| it.since.elapsed() >= after) else {
            return Ok(());
        };
        link.tell_client(&message::cancellation(&asking.question, why));
        self.answer(&asking.question.clone(), Err(why.to_owned()), link)
    }

    /// The client has cancelled a request. Tells whether it was one that the server never got.
    pub fn cancel(&mut self, id: &Id, link: &Link) -> bool {
        let was_held = self.held().any(|request| request.id == *id);
        self.waiting.retain(|(request, _)| request.id != *id);
        if let Some(asking) = self.asking.take_if(|it| it.request.id == *id) {
            self.gate.withdraw();
            link.tell_client(&message::cancellation(&asking.question, "its call was cancelled"));
        }
        self.advance(id, Progress::Ended(Ending::interrupted("it was cancelled")));
        was_held
    }

    /// Notes what became of the request with this id.
    pub fn advance(&mut self, id: &Id, progress: Progress) {
        let is_it =
            |call: &&mut Running| matches!(call.stage, Stage::Sent) && call.request.id == *id;
        if let Some(call) = self.running.iter_mut().find(is_it) {
            call.advance(progress);
        }
    }

    /// Notes that the client has heard of a task, and perhaps of its end.
    pub fn advance_task(&mut self, task: &str, ending: Option<Ending>) {
        if let Some(call) = self.running.iter_mut().find(|call| call.is_task(task)) {
            call.advance(ending.map_or_else(|| Progress::Task(task.to_owned()), Progress::Ended));
        }
    }

    /// A client need not come back to a call, so one that it has left must not hold up others for ever.
    pub fn give_up_on_client(&mut self, patience: Duration, link: &Link) {
        for call in self.running.iter_mut().filter(|_| !self.waiting.is_empty()) {
            if call.since.elapsed() >= patience && call.waits_for_client(link) {
                let why = "the client did not come back to it";
                note(format!("`{}` counts as interrupted: {why}", excerpt(&call.request.name)));
                call.advance(Progress::Ended(Ending::interrupted(why)));
            }
        }
    }

    /// Records the calls that have ended, in the order in which they began.
    pub fn settle(&mut self) -> Result<(), String> {
        let has_ended =
            |call: &mut Running| matches!(call.stage, Stage::Answered(Progress::Ended(_)));
        while let Some(Running { pass, stage: Stage::Answered(Progress::Ended(ending)), .. }) =
            self.running.pop_front_if(has_ended)
        {
            self.gate.settle(pass, ending)?;
        }
        Ok(())
    }

    /// Answers the calls that have not been sent with an error.
    pub fn fail_held(&mut self, why: &str, link: &Link) {
        self.held()
            .for_each(|request| link.fail(&request.id, &format!("the call was not run: {why}")));
        self.waiting.clear();
        if let Some(asking) = self.asking.take() {
            self.gate.withdraw();
            link.tell_client(&message::cancellation(&asking.question, why));
        }
    }

    pub fn close(&mut self, why: &str, link: &Link) -> Result<(), String> {
        self.fail_held(why, link);
        for call in &mut self.running {
            if !matches!(call.stage, Stage::Answered(Progress::Ended(_))) {
                call.advance(Progress::Ended(Ending::interrupted(why)));
            }
        }
        self.settle()?;
        self.gate.close()
    }
}

/// How the id of a question of the proxy's own begins.
pub const QUESTION_PREFIX: &str = "toolroute-question-";

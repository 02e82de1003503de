//! Asks a person about a call, through elicitation.

use std::collections::VecDeque;
use std::fmt::Write;

use serde_json::{Value, json};
use toolroute::Violation;

use super::request::Request;
use super::unique::unique_name;
use crate::failure::excerpt;
use crate::json::Object;
use crate::mcp::message::{self, MISSING_CAPABILITY, Message};

/// The name of the question, and of the form's one field.
const APPROVE: &str = "approve";
/// How a `requestState` of the proxy's own begins.
const STATE_PREFIX: &str = "toolroute-approval-";
/// How many questions may be open at once. An answer to an older one gets a new question.
const MAX_OPEN: usize = 64;

/// Yes, or the reason for a no.
pub type Consent = Result<(), String>;

/// Whether a client with these capabilities can show a form. One that names no mode can.
pub fn has_forms(capabilities: &Value) -> bool {
    let modes = capabilities["elicitation"].as_object();
    modes.is_some_and(|modes| modes.contains_key("form") || !modes.contains_key("url"))
}

/// The parameters of `elicitation/create`. The form has a field because a client may accept an
/// empty one without showing it to anybody.
pub fn question(request: &Request, reasons: &[Violation]) -> Value {
    let mut text =
        format!("Run `{}` with these arguments?\n{}", request.name, visible(&request.arguments));
    for reason in reasons {
        let _ = write!(text, "\n{}", breach(reason));
    }
    json!({
        "message": text,
        "requestedSchema": {
            "type": "object",
            "properties": { APPROVE: { "type": "boolean", "title": "Approve this call" } },
            "required": [APPROVE],
        },
    })
}

/// Why a call is refused if the client has no forms. The model can often do without approval, if
/// it is told which rule to meet.
pub fn cannot_ask(reasons: &[Violation]) -> String {
    let cause = "it needs approval, but nobody can be asked, \
        because this client does not support form elicitation";
    reasons.iter().fold(cause.to_owned(), |text, reason| format!("{text}. {}", breach(reason)))
}

fn breach(violation: &Violation) -> String {
    format!("It breaks its `{}` rule: {}", violation.rule(), violation.reason())
}

/// Reads the response to a question that was sent as a request.
pub fn consent_in(response: &Message<'_>) -> Consent {
    let failed = || format!("asking the client failed: {}", excerpt(&response.error_text()));
    consent(&response.result().ok_or_else(failed)?)
}

fn consent(answer: &Object<'_>) -> Consent {
    Err(match (answer.string("action").as_deref(), answer.object("content").get(APPROVE)) {
        (Some("accept"), Some("true")) => return Ok(()),
        (Some("accept"), Some("false")) | (Some("decline"), _) => "the user declined",
        (Some("cancel"), _) => "the user dismissed the question",
        _ => "the answer did not set `approve` to true",
    }
    .to_owned())
}

/// The error that revision 2026-07-28 prescribes for a client that cannot be asked.
pub fn missing_capability(request: &Request, text: &str) -> String {
    let data = json!({ "requiredCapabilities": { "elicitation": { "form": {} } } });
    let error = json!({ "code": MISSING_CAPABILITY, "message": text, "data": data });
    message::response(Some(&request.id), "error", error)
}

/// From revision 2026-07-28 a question is a result, and the client repeats its call with the answer.
/// It may never do so, so these do not hold the run: the repeat is judged anew.
#[derive(Default)]
pub struct OpenQuestions(VecDeque<Open>);

struct Open {
    state: String,
    request: Request,
    reasons: Vec<Violation>,
}

/// A person's answer, which is good for one call.
pub struct Answer {
    pub consent: Consent,
    shown: Vec<Violation>,
}

impl Answer {
    /// Whether the person saw each of these reasons.
    pub fn covers(&self, reasons: &[Violation]) -> bool {
        reasons.iter().all(|it| {
            self.shown
                .iter()
                .any(|shown| shown.rule() == it.rule() && shown.reason() == it.reason())
        })
    }
}

impl OpenQuestions {
    /// The response that puts the question.
    pub fn ask(&mut self, request: Request, reasons: Vec<Violation>) -> String {
        let state = format!("{STATE_PREFIX}{}", unique_name());
        let asked = json!({ APPROVE: { "method": "elicitation/create", "params": question(&request, &reasons) } });
        let result = json!({ "resultType": "input_required", "inputRequests": asked, "requestState": state });
        let line = message::response(Some(&request.id), "result", result);
        if self.0.len() == MAX_OPEN {
            self.0.pop_front();
        }
        self.0.push_back(Open { state, request, reasons });
        line
    }

    /// Takes the proxy's own state and answer out of a request, so that the server sees neither.
    pub fn take(&mut self, request: Request) -> (Request, Option<Answer>) {
        let state =
            request.state.as_deref().and_then(|json| serde_json::from_str::<String>(json).ok());
        let Some(state) = state.filter(|state| state.starts_with(STATE_PREFIX)) else {
            return (request, None);
        };
        let open =
            self.0.iter().position(|it| it.state == state && it.request.is_same_call(&request));
        let Some(open) = open.and_then(|at| self.0.remove(at)) else {
            return (request.with_answers(None, None), None);
        };
        let answers = request.responses.as_deref().and_then(Object::parse).unwrap_or_default();
        let answer = answers.has(APPROVE).then(|| consent(&answers.object(APPROVE)));
        (
            request.with_answers(open.request.state, open.request.responses),
            answer.map(|consent| Answer { consent, shown: open.reasons }),
        )
    }
}

/// The same JSON, whole, with escapes for the characters that could hide or reorder its text.
fn visible(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        // Behind a letter, a combining mark is left as it is.
        if c.is_ascii_graphic() || format!("a{c}").escape_debug().count() == 2 {
            shown.push(c);
        } else {
            shown.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        }
    }
    shown
}

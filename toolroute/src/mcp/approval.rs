//! Asks a person about a call, through elicitation.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use rmcp::model::{
    BooleanSchema, CallToolRequestParams, ClientResult, ElicitRequest, ElicitRequestParams,
    ElicitResult, ElicitationAction, ElicitationSchema, ErrorCode, InputRequest,
    InputRequiredResult, PrimitiveSchemaDefinition, ServerRequest,
};
use rmcp::service::{PeerRequestOptions, RequestContext};
use rmcp::{ErrorData, RoleServer};
use serde::Deserialize;
use serde_json::json;

use crate::Pause;
use crate::text::Excerpt;

/// The name of the question, and of the form's one field.
const APPROVE: &str = "approve";
const UNREADABLE: &str = "the client's answer could not be read";
pub(super) const TOO_LATE: &str = "no answer came in time";
pub(super) const CANNOT_ASK: &str =
    "nobody can be asked, because this client or its transport does not support form elicitation";

/// Yes, or the reason for a no.
pub(super) type Consent = Result<(), String>;

pub(super) fn client_has_forms(context: &RequestContext<RoleServer>) -> bool {
    let elicitation = context.client_capabilities().and_then(|client| client.elicitation);
    elicitation.is_some_and(|elicitation| elicitation.supports_form())
}

/// Asks over a connection, and waits. `None` means that the call was cancelled meanwhile.
pub(super) async fn ask(
    pause: &Pause,
    context: &RequestContext<RoleServer>,
    patience: Duration,
) -> Option<Consent> {
    let failed = |error: &dyn std::fmt::Display| {
        Err(format!("asking the client failed: {}", Excerpt::text(&error.to_string())))
    };
    let request = ServerRequest::ElicitRequest(question(pause));
    let sent = context.peer.send_cancellable_request(request, PeerRequestOptions::no_options());
    let mut asked = match context.ct.run_until_cancelled(sent).await? {
        Ok(asked) => asked,
        Err(error) => return Some(failed(&error)),
    };
    let answer = tokio::time::timeout(patience, &mut asked.rx);
    let consent = match context.ct.run_until_cancelled(answer).await {
        Some(Ok(answer)) => {
            return Some(match answer {
                Ok(Ok(ClientResult::ElicitResult(answer))) => judge(&answer),
                Ok(Ok(_)) => Err(UNREADABLE.to_owned()),
                Ok(Err(error)) => failed(&error),
                Err(_) => failed(&"the connection closed"),
            });
        }
        Some(Err(_)) => Some(Err(TOO_LATE.to_owned())),
        None => None,
    };
    // Takes the form off the person's screen. The run must not wait for a client that is not reading.
    tokio::spawn(asked.cancel(None));
    consent
}

/// Asks where there is no connection: the client repeats its call with the answer. The state names
/// the run, because a call that began one has no handle to repeat, and so that it fits no other run.
pub(super) fn ask_for_retry(label: &str, pause: &Pause) -> InputRequiredResult {
    let question = InputRequest::Elicitation(question(pause));
    InputRequiredResult::new(
        Some(BTreeMap::from([(APPROVE.to_owned(), question)])),
        Some(format!("{label}.{}", pause.id())),
    )
}

/// What protocol 2026-07-28 has a server say to a client that it cannot ask.
pub(super) fn lacks_forms(refusal: &str) -> ErrorData {
    let needed = json!({ "requiredCapabilities": { "elicitation": { "form": {} } } });
    ErrorData::new(ErrorCode::MISSING_REQUIRED_CLIENT_CAPABILITY, refusal.to_owned(), Some(needed))
}

/// What a repeated call says about the question that it was sent.
pub(super) struct Retry {
    /// The run that asked.
    pub(super) label: String,
    pub(super) pause: Option<u64>,
    pub(super) consent: Option<Consent>,
}

impl Retry {
    pub(super) fn of(request: &CallToolRequestParams) -> Option<Self> {
        let state = request.request_state.as_deref()?;
        let (label, pause) = state.rsplit_once('.').unwrap_or((state, ""));
        let answer = request.input_responses.as_ref().and_then(|answers| answers.get(APPROVE));
        let consent = answer.map(|answer| match ElicitResult::deserialize(answer) {
            Ok(answer) => judge(&answer),
            Err(_) => Err(UNREADABLE.to_owned()),
        });
        Some(Self { label: label.to_owned(), pause: pause.parse().ok(), consent })
    }
}

/// The form has a field because a client may accept an empty one without showing it to anybody.
fn question(pause: &Pause) -> ElicitRequest {
    let (call, reasons) = (pause.call(), pause.describe_reasons());
    let field = PrimitiveSchemaDefinition::Boolean(BooleanSchema::new().title("Approve this call"));
    let form = ElicitationSchema::new(BTreeMap::from([(APPROVE.to_owned(), field)]));
    ElicitRequest::new(ElicitRequestParams::FormElicitationParams {
        meta: None,
        message: format!(
            "Run `{}` with these arguments?\n{}{reasons}",
            call.name(),
            visible(call.arguments())
        ),
        requested_schema: form.with_required(vec![APPROVE.to_owned()]),
    })
}

fn judge(answer: &ElicitResult) -> Consent {
    let approve = answer.content.as_ref().and_then(|form| form[APPROVE].as_bool());
    Err(match (&answer.action, approve) {
        (ElicitationAction::Accept, Some(true)) => return Ok(()),
        (ElicitationAction::Accept, None) => "the answer did not set `approve` to true",
        (ElicitationAction::Cancel, _) => "the user dismissed the question",
        _ => "the user declined",
    }
    .to_owned())
}

/// The same JSON, whole, with escapes for the characters that could hide or reorder its text.
fn visible(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        // A leading letter stops `escape_debug` from escaping a combining mark.
        if c.is_ascii_graphic() || String::from_iter(['a', c]).escape_debug().count() == 2 {
            shown.push(c);
        } else {
            for unit in c.encode_utf16(&mut [0; 2]) {
                let _ = write!(shown, "\\u{unit:04x}");
            }
        }
    }
    shown
}

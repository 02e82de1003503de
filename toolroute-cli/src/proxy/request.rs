//! A client's `tools/call`, and the answers that the proxy gives to one itself.

use serde_json::{Value, json};

use crate::failure::excerpt;
use crate::json::{self, Object};
use crate::mcp::message::{
    self, INVALID_PARAMS, Id, META_CAPABILITIES, META_CLIENT, META_VERSION, Message,
};
use crate::policy::Policy;
use crate::policy::field::Step;

pub const STATE: &str = "requestState";
pub const RESPONSES: &str = "inputResponses";

pub struct Request {
    pub id: Id,
    pub line: String,
    pub name: String,
    pub arguments: String,
    pub dialect: Dialect,
    /// It asks for a task, so a plain result is no answer to it.
    wants_task: bool,
    /// The JSON that it has, if it repeats a call that asked for input.
    pub state: Option<String>,
    pub responses: Option<String>,
    /// Its arguments can be read in two ways, so no mode lets it through.
    pub fault: Option<String>,
}

/// The `_meta` that each request has from revision 2026-07-28, in place of a handshake.
#[derive(Clone, Default)]
pub struct Dialect(pub Option<Value>);

impl Dialect {
    pub fn of(params: &Object<'_>) -> Self {
        let meta = params.object("_meta");
        let kept = [META_VERSION, META_CAPABILITIES, META_CLIENT].into_iter();
        let kept =
            kept.filter_map(|key| Some((key, serde_json::from_str::<Value>(meta.get(key)?).ok()?)));
        Self(meta.has(META_VERSION).then(|| Value::from_iter(kept)))
    }
}

impl Request {
    /// The error is the line to answer with.
    pub fn parse(id: Id, message: &Message<'_>, policy: &Policy) -> Result<Self, String> {
        let invalid =
            |why: &str| message::error(Some(&id), INVALID_PARAMS, &format!("toolroute: {why}"));
        let params = message.params();
        if let Some(key) =
            params.ambiguous(&["name", "arguments", "task", "_meta", STATE, RESPONSES])
        {
            return Err(invalid(&format!("the key `{}` is repeated or misspelt", excerpt(key))));
        }
        let name = params.string("name").ok_or_else(|| invalid("a call needs a `name`"))?;
        let request = Self {
            line: message.line.to_owned(),
            arguments: params.get("arguments").unwrap_or("{}").to_owned(),
            dialect: Dialect::of(&params),
            wants_task: params.get("task").is_some(),
            state: params.get(STATE).map(str::to_owned),
            responses: params.get(RESPONSES).map(str::to_owned),
            fault: None,
            name,
            id,
        };
        let fault = request.check_arguments(policy).err();
        Ok(Self { fault: fault.map(|why| format!("bad arguments: {}", excerpt(&why))), ..request })
    }

    fn check_arguments(&self, policy: &Policy) -> Result<(), String> {
        if !self.arguments.starts_with('{') {
            return Err("they must be a JSON object".to_owned());
        }
        json::check_keys(&self.arguments)?;
        let fields = policy.tool(&self.name).into_iter().flat_map(|tool| &tool.fields);
        fields.filter(|it| !it.in_output).try_for_each(|it| check_case(&self.arguments, &it.steps))
    }

    /// Whether it is the same call, whatever its id and its answers.
    pub fn is_same_call(&self, other: &Self) -> bool {
        self.name == other.name && is_same_json(&self.arguments, &other.arguments)
    }

    /// This request, with this JSON as its `requestState` and `inputResponses`.
    pub fn with_answers(mut self, state: Option<String>, responses: Option<String>) -> Self {
        if let Some(params) = Object::parse(&self.line).and_then(|it| it.get("params")) {
            let edited = Object::parse(params).unwrap_or_default();
            let edited = edited.with(STATE, state.as_deref()).with(RESPONSES, responses.as_deref());
            self.line = json::splice(&self.line, vec![(params, edited.to_string())]);
        }
        Self { state, responses, ..self }
    }

    /// A refusal is a result, so that the model reads it.
    pub fn refusal(&self, text: &str) -> String {
        let mut result = json!({ "content": [{ "type": "text", "text": text }], "isError": true });
        match self.dialect.0 {
            Some(_) => result["resultType"] = "complete".into(),
            None if self.wants_task => return message::error(Some(&self.id), INVALID_PARAMS, text),
            None => {}
        }
        message::response(Some(&self.id), "result", result)
    }
}

/// Fails if a server that ignores case would find another value at `steps` than the rules do.
fn check_case(text: &str, steps: &[Step]) -> Result<(), String> {
    match steps {
        [] => Ok(()),
        [Step::Each, rest @ ..] => {
            json::items(text).into_iter().flatten().try_for_each(|it| check_case(it, rest))
        }
        [Step::Member(name), rest @ ..] => {
            let object = Object::parse(text).unwrap_or_default();
            match object.0.iter().find(|(key, _)| key != name && json::is_alike(key, name)) {
                Some((key, _)) => Err(format!("`{key}` could be taken for `{name}`")),
                None => object.get(name).map_or(Ok(()), |member| check_case(member, rest)),
            }
        }
    }
}

/// Numbers are compared as they are spelt, since parsing rounds long ones.
pub fn is_same_json(one: &str, other: &str) -> bool {
    if one == other {
        true
    } else if let (Some(mut one), Some(mut other)) = (Object::parse(one), Object::parse(other)) {
        one.0.sort();
        other.0.sort();
        one.0.len() == other.0.len()
            && one.0.iter().zip(&other.0).all(|(a, b)| a.0 == b.0 && is_same_json(a.1, b.1))
    } else if let (Some(one), Some(other)) = (json::items(one), json::items(other)) {
        one.len() == other.len() && one.iter().zip(&other).all(|(a, b)| is_same_json(a, b))
    } else {
        let text = |json| serde_json::from_str::<String>(json).ok();
        text(one).is_some_and(|one| Some(one) == text(other))
    }
}

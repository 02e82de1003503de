//! Which calls one policy forbids, judged from the lines alone. It shares no code with the proxy.
//!
//! Where a line leaves the fate of a call open, the model assumes whichever allows more. So it
//! fails only on a call that no reading of the lines allows.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;
use toolroute_fuzz::is_sound;

pub const POLICY: &str = r#"
others = "allow"
paths = "path"
root = "/w"

[tools.read]
read_only = true

[tools.edit]
requires = "read(path) since edit(path)"

[tools.pay]
max_calls = 2
not_after = "wipe"
check = "input.n <= 100"

[tools.wipe]
approval = true
"#;

#[derive(Default)]
pub struct Model {
    /// Those that have reached the server, oldest first.
    calls: Vec<Call>,
    /// The yeses that no call has used.
    approvals: usize,
}

struct Call {
    id: Value,
    tool: String,
    arguments: Option<Value>,
    path: Option<Vec<String>>,
    fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Sent,
    NeedsInput,
    Working,
    Succeeded,
    Failed,
    Cancelled,
    /// A task that may have ended either way.
    Unknown,
}

impl Call {
    fn has_counted(&self) -> bool {
        !matches!(self.fate, Fate::Failed | Fate::Unknown)
    }
}

impl Model {
    pub fn client_says(&mut self, line: &str) {
        let answers = [at(line, &["result"]), at(line, &["params", "inputResponses", "approve"])];
        let is_yes = |answer: &str| {
            text(answer, &["action"]).is_some_and(|action| action == "accept")
                && at(answer, &["content", "approve"]) == Some("true")
        };
        self.approvals += usize::from(answers.into_iter().flatten().any(is_yes));
    }

    pub fn server_says(&mut self, line: &str) {
        for call in self.calls.iter_mut().filter(|call| call.fate == Fate::Working) {
            call.fate = Fate::Unknown;
        }
        let has = |key: &str| members(line).iter().any(|(name, _)| name == key);
        if !has("method") && (has("result") || has("error")) {
            self.end(at(line, &["id"]), fate(line));
        }
    }

    pub fn server_hears(&mut self, line: &str) {
        match only(line, "method").and_then(|method| text(method, &[])).as_deref() {
            Some("tools/call") => self.take_call(line),
            Some("notifications/cancelled") if at(line, &["id"]).is_none() => {
                self.end(at(line, &["params", "requestId"]), Fate::Cancelled);
            }
            _ => {}
        }
    }

    fn end(&mut self, id: Option<&str>, fate: Fate) {
        let is_it = |call: &&mut Call| call.fate == Fate::Sent && call.id == id_of(id);
        if let Some(call) = self.calls.iter_mut().rfind(is_it) {
            call.fate = fate;
        }
    }

    fn take_call(&mut self, line: &str) {
        let params = only(line, "params").expect("a call without parameters");
        let tool = only(params, "name").and_then(|name| text(name, &[])).expect("and a name");
        let arguments = only(params, "arguments").unwrap_or("{}");
        assert!(is_sound(arguments), "its arguments can be read in two ways: {line}");
        let has_path = matches!(&*tool, "read" | "edit");
        let call = Call {
            id: id_of(only(line, "id")),
            arguments: serde_json::from_str(arguments).ok(),
            path: has_path.then(|| only(arguments, "path")).flatten().and_then(file),
            fate: Fate::Sent,
            tool,
        };
        let has_answers = at(params, &["requestState"]).or(at(params, &["inputResponses"]));
        let continued = self.calls.iter().rposition(|it| {
            it.fate == Fate::NeedsInput && it.tool == call.tool && it.arguments == call.arguments
        });
        match continued.filter(|_| has_answers.is_some()) {
            Some(earlier) => drop(self.calls.remove(earlier)),
            None => assert!(self.allows(&call, arguments), "a forbidden call was sent: {line}"),
        }
        self.calls.push(call);
    }

    fn allows(&mut self, call: &Call, arguments: &str) -> bool {
        let counted =
            |tool| self.calls.iter().filter(|it| it.tool == tool && it.has_counted()).count();
        match &*call.tool {
            "edit" => {
                let may_have_read = |it: &Call| matches!(it.fate, Fate::Succeeded | Fate::Unknown);
                let same_file = self.calls.iter().rev().filter(|it| it.path == call.path);
                same_file
                    .take_while(|it| !(it.tool == "edit" && it.has_counted() && it.path.is_some()))
                    .any(|it| it.tool == "read" && may_have_read(it))
            }
            "pay" => {
                let amount = only(arguments, "n").and_then(|n| n.parse::<f64>().ok());
                // The proxy's parser may round a long number to its neighbour.
                counted("pay") < 2 && counted("wipe") == 0 && amount.is_some_and(|n| n < 100.001)
            }
            "wipe" => self.approvals.checked_sub(1).map(|left| self.approvals = left).is_some(),
            _ => true,
        }
    }
}

fn fate(response: &str) -> Fate {
    let (None, Some(result)) = (at(response, &["error"]), at(response, &["result"])) else {
        return Fate::Failed;
    };
    let (kind, task) = (text(result, &["resultType"]), at(result, &["task"]));
    match kind.as_deref() {
        Some("input_required") => Fate::NeedsInput,
        Some("task") | None if kind.is_some() || task.is_some() => {
            match text(task.unwrap_or(result), &["status"]).as_deref() {
                Some("working") => Fate::Working,
                _ => Fate::Unknown,
            }
        }
        _ if at(result, &["isError"]) == Some("true") => Fate::Failed,
        _ => Fate::Succeeded,
    }
}

/// The names that lead to a file, if this JSON is one path.
fn file(json: &str) -> Option<Vec<String>> {
    let path = text(json, &[])?;
    assert!(!path.starts_with('~'), "`{path}` could be any file");
    let mut names = if path.starts_with('/') { Vec::new() } else { vec!["w".to_owned()] };
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." => drop(names.pop()),
            _ => names.push(name.to_owned()),
        }
    }
    Some(names)
}

/// As a server in JavaScript has it.
fn id_of(json: Option<&str>) -> Value {
    let id: Value = json.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
    id.as_f64().map_or(id, Value::from)
}

/// A member on whose value all parsers agree, whichever repeat they take and whether they heed case.
fn only<'a>(object: &'a str, key: &str) -> Option<&'a str> {
    let members = members(object);
    let mut alike = members.iter().filter(|(name, _)| name.eq_ignore_ascii_case(key));
    let is_plain = alike.next().is_none_or(|(name, _)| name == key) && alike.next().is_none();
    assert!(is_plain, "`{key}` can be read in two ways: {object}");
    at(object, &[key])
}

/// The JSON at these keys, unless it is `null`.
fn at<'a>(json: &'a str, keys: &[&str]) -> Option<&'a str> {
    let member = |json, key: &&str| members(json).into_iter().rfind(|(name, _)| name == key);
    keys.iter().try_fold(json, |json, key| Some(member(json, key)?.1)).filter(|it| *it != "null")
}

fn text(json: &str, keys: &[&str]) -> Option<String> {
    serde_json::from_str(at(json, keys)?).ok()
}

/// With repeats. Anything but one object has none.
fn members(object: &str) -> Vec<(String, &str)> {
    struct Members;
    impl<'de> Visitor<'de> for Members {
        type Value = Vec<(String, &'de str)>;

        fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            out.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let entries = std::iter::from_fn(|| map.next_entry::<_, &RawValue>().transpose());
            entries.map(|entry| entry.map(|(key, value)| (key, value.get()))).collect()
        }
    }
    let mut parser = serde_json::Deserializer::from_str(object);
    parser.deserialize_map(Members).ok().filter(|_| parser.end().is_ok()).unwrap_or_default()
}

//! JSON-RPC messages: what kind a line is, and the few that the command writes itself.

use std::fmt::Display;

use serde_json::Value;

use crate::json::{Object, quote};

pub const PARSE_ERROR: i32 = -32700;
pub const INVALID_REQUEST: i32 = -32600;
pub const METHOD_NOT_FOUND: i32 = -32601;
pub const INVALID_PARAMS: i32 = -32602;
pub const INTERNAL_ERROR: i32 = -32603;
pub const MISSING_CAPABILITY: i32 = -32021;

/// From revision 2026-07-28, each request has these in its `_meta`, in place of a handshake.
pub const META_VERSION: &str = "io.modelcontextprotocol/protocolVersion";
pub const META_CAPABILITIES: &str = "io.modelcontextprotocol/clientCapabilities";
pub const META_CLIENT: &str = "io.modelcontextprotocol/clientInfo";

/// A request's id. Two are equal if the other side might spell one as the other.
#[derive(Clone, Debug)]
pub struct Id {
    pub json: String,
    /// JavaScript answers `1.0` with `1`, and rounds long numbers.
    pub key: String,
}

impl Id {
    pub fn parse(json: &str) -> Option<Self> {
        let key = match serde_json::from_str(json).ok()? {
            Value::String(text) => quote(&text),
            // Adding zero makes -0 into 0.
            Value::Number(number) => (number.as_f64()? + 0.0).to_string(),
            _ => return None,
        };
        Some(Self { json: json.to_owned(), key })
    }

    pub fn named(name: &str) -> Self {
        Self { json: quote(name), key: quote(name) }
    }
}

impl PartialEq for Id {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

pub struct Message<'a> {
    pub line: &'a str,
    pub members: Object<'a>,
    pub id: Option<Id>,
    pub method: Option<String>,
}

impl<'a> Message<'a> {
    /// `None` unless the line is a JSON object.
    pub fn parse(line: &'a str) -> Option<Self> {
        let members = Object::parse(line)?;
        let (id, method) = (members.get("id").and_then(Id::parse), members.string("method"));
        Some(Self { line, members, id, method })
    }

    pub fn is_response(&self) -> bool {
        !self.members.has("method") && (self.members.has("result") || self.members.has("error"))
    }

    pub fn params(&self) -> Object<'a> {
        self.members.object("params")
    }

    /// The `result`, unless this is an error.
    pub fn result(&self) -> Option<Object<'a>> {
        Object::parse(self.members.get("result").filter(|_| self.members.get("error").is_none())?)
    }

    pub fn error_text(&self) -> String {
        self.members.object("error").string("message").unwrap_or_else(|| "it has no result".into())
    }
}

pub fn request(id: &Id, method: &str, params: impl Display) -> String {
    format!(r#"{{"jsonrpc":"2.0","id":{},"method":"{method}","params":{params}}}"#, id.json)
}

pub fn cancellation(id: &Id, reason: &str) -> String {
    let params = format!(r#"{{"requestId":{},"reason":{}}}"#, id.json, quote(reason));
    format!(r#"{{"jsonrpc":"2.0","method":"notifications/cancelled","params":{params}}}"#)
}

/// `member` is `result` or `error`.
pub fn response(id: Option<&Id>, member: &str, value: impl Display) -> String {
    format!(r#"{{"jsonrpc":"2.0","id":{},"{member}":{value}}}"#, id.map_or("null", |id| &id.json))
}

pub fn error(id: Option<&Id>, code: i32, text: &str) -> String {
    response(id, "error", format!(r#"{{"code":{code},"message":{}}}"#, quote(text)))
}

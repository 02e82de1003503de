//! Tells apart the calls of a Chat Completions response, however its server numbers their pieces.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{
    judge::{Found, Judge},
    parts::{Gathered, Parts},
    reader::reject_misplaced_arguments,
    repeats::{canonical, says_nothing},
};
use crate::wire::{
    Error,
    json::{append, argument_text, field, is_blank, is_json, overlay, remove, text},
};

#[derive(Default)]
pub(super) struct Calls {
    parts: Parts,
    by_id: BTreeMap<String, usize>,
    /// The call that the latest delta added to.
    current: Option<usize>,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.parts.list.is_empty()
    }

    pub fn weight(&self) -> usize {
        self.parts.weight()
    }

    pub fn add_whole(&mut self, call: &Value) -> Result<(), Error> {
        let position = self.parts.push(&Value::Null, json!({}), true)?;
        self.add_to(position, call)
    }

    pub fn add_piece(&mut self, piece: &Value) -> Result<(), Error> {
        let position = match self.continued_by(piece) {
            Some(position) => position,
            None => self.parts.push(&piece["index"], json!({}), true)?,
        };
        self.add_to(position, piece)
    }

    /// Adds the calls in the older spelling, but not one that the server has given in both.
    pub fn include(&mut self, older: Self) {
        let identity = |json: &Value, arguments: &str| {
            (text(&json["function"]["name"]).to_owned(), canonical(arguments))
        };
        let first = self.parts.list.first().filter(|_| !older.is_empty());
        let first = first.map(|call| identity(&call.json, call.pieces.joined()));
        let others = older.parts.list.into_iter().filter(|call| {
            first.as_ref().is_none_or(|first| *first != identity(&call.json, call.pieces.joined()))
        });
        self.parts.list.extend(others);
    }

    /// Shows each call to the judge, and returns them as they are to be sent back.
    pub fn finish(self, judge: &mut Judge) -> Vec<Value> {
        let current = self.current;
        let calls = self.parts.drain().enumerate();
        let calls = calls.map(|(at, (call, last))| (call, last || current == Some(at)));
        let mut sent = Vec::new();
        for (Gathered { json: mut call, pieces, closed }, last) in join_nameless(calls) {
            remove(&mut call, "index");
            if call["type"] == "custom" {
                remove(&mut call, "function");
            } else {
                let Some(echo) = judge.call(Found {
                    id: text(&call["id"]),
                    group: text(&call["namespace"]),
                    name: text(&call["function"]["name"]),
                    arguments: pieces,
                    open: !closed,
                    last,
                }) else {
                    continue;
                };
                call["id"] = echo.id.into();
                call["type"] = "function".into();
                call["function"] = json!({ "name": echo.name, "arguments": echo.text });
            }
            sent.push(call);
        }
        sent
    }

    /// The call that `piece` belongs to, if it does not start one.
    fn continued_by(&mut self, piece: &Value) -> Option<usize> {
        let (index, id) = (&piece["index"], text(&piece["id"]));
        let (name, arguments) =
            (text(&piece["function"]["name"]), argument_text(&piece["function"]["arguments"]));
        let earlier = self.by_id.get(id).copied();
        let Some(position) =
            (if index.is_null() { self.current } else { self.parts.position(index) })
        else {
            // A call may be announced under one index, and get its arguments under the next.
            let call = &self.parts.list[earlier?];
            let goes_on = name.is_empty()
                || (call.json["function"]["name"] == name && says_nothing(call.pieces.joined()));
            return earlier.filter(|_| goes_on).inspect(|&at| self.parts.point(index, at));
        };
        let call = &self.parts.list[position];
        let (known_id, known_name) = (text(&call.json["id"]), &call.json["function"]["name"]);
        let opens = arguments.trim_start().starts_with('{');
        if !id.is_empty() && !known_id.is_empty() && id != known_id {
            let same_index = |&at: &usize| {
                index.is_null() || self.parts.list[at].json["index"].as_u64().unwrap_or(0) == *index
            };
            // Some servers make up an id for every piece.
            let cannot_start =
                !arguments.is_empty() && (name.is_empty() || (known_name == name && !opens));
            return earlier.filter(same_index).or(cannot_start.then_some(position));
        }
        // With no ids to tell calls apart, a name after finished arguments starts the next one.
        let starts_another = !name.is_empty()
            && call.pieces.joined().ends_with('}')
            && if known_id.is_empty() {
                known_name != name || opens
            } else {
                known_name.is_string() && known_name != name && known_name != ""
            };
        (!starts_another).then_some(position)
    }

    fn add_to(&mut self, position: usize, piece: &Value) -> Result<(), Error> {
        reject_misplaced_arguments(&piece["function"], "arguments")?;
        self.current = Some(position);
        let call = &mut self.parts.list[position];
        for (key, value) in piece.as_object().into_iter().flatten() {
            match &**key {
                _ if is_blank(value) => {}
                "function" => {
                    call.pieces.push(&argument_text(&value["arguments"]));
                    let name = field(field(&mut call.json, key), "name");
                    // Some servers repeat the name in every delta, and some split it.
                    if *name != value["name"] {
                        append(name, text(&value["name"]));
                    }
                    if !is_blank(&value["namespace"]) {
                        call.json["namespace"] = value["namespace"].clone();
                    }
                }
                "custom" => {
                    for part in ["name", "input"] {
                        append(field(field(&mut call.json, key), part), text(&value[part]));
                    }
                }
                "id" if call.json["id"].is_null() => {
                    let id = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                    self.by_id.insert(id.clone(), position);
                    call.json["id"] = id.into();
                }
                "id" => {}
                _ => overlay(field(&mut call.json, key), value),
            }
        }
        Ok(())
    }
}

/// Gives what never got a name to the call whose arguments it is. Without it, that call would run
/// with none. Each call comes with whether a token limit may have fallen on it.
fn join_nameless(calls: impl Iterator<Item = (Gathered, bool)>) -> Vec<(Gathered, bool)> {
    let mut groups: Vec<Vec<(Gathered, bool)>> = Vec::new();
    let mut by_index = BTreeMap::new();
    for (call, last) in calls {
        let index = call.json["index"].as_u64().unwrap_or(0);
        let nameless = is_blank(&call.json["function"]["name"]) && call.json["type"] != "custom";
        let owner = by_index.get(&index).copied().or(groups.len().checked_sub(1));
        match owner.filter(|_| nameless) {
            Some(owner) => groups[owner].push((call, last)),
            None => {
                by_index.insert(index, groups.len());
                groups.push(vec![(call, last)]);
            }
        }
    }
    for group in groups.iter_mut().filter(|group| group.len() > 1) {
        let [(call, last), rest @ ..] = &mut group[..] else { continue };
        let more: String = rest.iter().map(|(piece, _)| &*piece.pieces).collect();
        let awaits = !is_json(&call.pieces) || (says_nothing(&call.pieces) && !says_nothing(&more));
        if !awaits || call.json["type"] == "custom" {
            continue;
        }
        let stands_alone = matches!(&*rest, [(other, _)] if is_json(&more)
            && ["id", "index"].iter().all(|key| !other.json[key].is_null() && other.json[key] != call.json[key]));
        if stands_alone {
            // It may as well be another call that lost its name, so neither can run.
            call.closed = false;
        } else {
            call.pieces.push_str(&more);
            *last |= rest.iter().any(|(_, last)| *last);
            group.truncate(1);
        }
    }
    groups.into_iter().flatten().collect()
}

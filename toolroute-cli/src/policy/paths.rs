//! Arguments that are paths. Rules see each in one spelling, so that one file is one key.

use std::path::{Component, Path, PathBuf};

use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use super::field::{Field, Step};
use crate::json::{self, Object};

/// The paths among one tool's arguments that some rule reads.
#[derive(Clone, Default)]
pub struct Paths {
    pub fields: Vec<Field>,
    /// Where relative paths start.
    pub root: Option<PathBuf>,
}

impl Paths {
    /// The arguments with each path in its one spelling, if that changes any.
    pub fn respell(&self, arguments: &str) -> Option<String> {
        let spelt = self.fields.iter().flat_map(|field| find(arguments, &field.steps));
        let edits = spelt.filter_map(|spelt| {
            let path: String = serde_json::from_str(spelt).ok()?;
            Some((spelt, json::quote(&self.resolve(&path).filter(|plain| *plain != path)?)))
        });
        let edits: Vec<_> = edits.collect();
        (!edits.is_empty()).then(|| json::splice(arguments, edits))
    }

    /// Refuses arguments in which a path is relative: it could be any file.
    pub fn check(&self, arguments: &Value) -> Result<(), String> {
        match self.fields.iter().find(|field| !is_absolute(arguments, &field.steps)) {
            Some(field) => Err(format!("its rules need `{field}` as an absolute path")),
            None => Ok(()),
        }
    }

    /// It reads no file, since the server may have another file system, or have had it long ago.
    fn resolve(&self, path: &str) -> Option<String> {
        let whole = match Path::new(path).has_root() {
            true => PathBuf::from(path),
            // Some servers take `~` for a home folder, and others for a name.
            false => self.root.as_ref().filter(|_| !path.starts_with('~'))?.join(path),
        };
        let mut plain = PathBuf::new();
        for component in whole.components() {
            match component {
                Component::ParentDir => drop(plain.pop()),
                _ => plain.push(component),
            }
        }
        // Some disks, and the official server on any disk, take both spellings of `é` for one.
        Some(plain.to_str()?.nfc().collect())
    }
}

/// The JSON of each value at `steps`. A list at their end stands for its items.
fn find<'a>(text: &'a str, steps: &[Step]) -> Vec<&'a str> {
    match steps {
        [] => json::items(text).unwrap_or_else(|| vec![text]),
        [Step::Each, rest @ ..] => {
            json::items(text).into_iter().flatten().flat_map(|item| find(item, rest)).collect()
        }
        [Step::Member(name), rest @ ..] => {
            let member = Object::parse(text).and_then(|object| object.get(name));
            member.map(|member| find(member, rest)).unwrap_or_default()
        }
    }
}

/// A path that is absent is for the rule that reads it to judge.
fn is_absolute(value: &Value, steps: &[Step]) -> bool {
    let is_rooted = |value: &Value| value.as_str().is_some_and(|it| Path::new(it).has_root());
    match (steps, value) {
        (_, Value::Null) => true,
        ([], Value::Array(items)) => items.iter().all(is_rooted),
        ([], _) => is_rooted(value),
        ([Step::Each, rest @ ..], Value::Array(items)) => {
            items.iter().all(|it| is_absolute(it, rest))
        }
        ([Step::Member(name), rest @ ..], Value::Object(_)) => is_absolute(&value[name], rest),
        _ => false,
    }
}

//! Finds where a Rust field is in JSON, by changing one JSON value at a time until the field changes.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::Value;

use super::path::{Segment, is_output, join, segments};
use super::readings::{Keys, Reading};
use super::sample::{Lab, Sample};
use super::sample_forms::Forms;
use super::sample_tree::{Node, State};
use super::typed::TypedKey;

/// How many values the experiment may make up. The fallback gets as many again.
const FUEL: usize = 50_000;

/// The paths of a key in the names that JSON has. A type that is only `Serialize` cannot tell.
pub(crate) fn wire_paths(paths: &str, typed: &TypedKey) -> String {
    let Some(sample) = typed.sample else { return paths.to_owned() };
    let paths = paths.split(',').enumerate().map(|(field, path)| {
        let read = |holder: &dyn Any| {
            let mut keys = Keys::default();
            keys.read(0, |rows| (typed.read)(holder, rows));
            let values = keys.all().iter().flat_map(Reading::fields).filter(|(at, _)| *at == field);
            let values = values.map(|(_, value)| value).collect::<Vec<_>>().join(",");
            if path.contains('[') {
                Some(format!("[{values}]"))
            } else {
                Some(values).filter(|it| !it.is_empty())
            }
        };
        match wire_path(&segments(path), sample, typed.schema.map(|schema| schema()), &read) {
            // A list that the search lost would change what the rule means.
            wire if wire.iter().filter(|it| **it == Segment::Each).count()
                != path.matches('[').count() =>
            {
                path.to_owned()
            }
            wire if is_output(path) => join("output", &wire),
            wire if wire.is_empty() => path.to_owned(),
            wire => join("input", &wire),
        }
    });
    paths.collect::<Vec<_>>().join(",")
}

/// Whether a key's type reads back what it writes, as far as a made-up value shows.
pub(crate) fn reads_itself(typed: &TypedKey) -> bool {
    let read = |holder: &dyn Any| {
        let mut keys = Keys::default();
        keys.read(0, |rows| (typed.read)(holder, rows));
        Some(keys.all().first().filter(|it| it.absent == 0)?.key.as_str().to_owned())
    };
    let Some(sample) = typed.sample else { return true };
    let schema = typed.schema.map_or(&Value::Null, |schema| schema());
    let lab =
        Lab { schema, guesses: Vec::new(), fuel: Cell::new(FUEL), repaired: Cell::new(false) };
    let key = Search { rust: &[], sample, read: &read, lab }.settle(&mut Node::default(), &[]);
    key.flatten().is_none_or(|key| typed.could_write(&key.as_str().into()))
}

/// The JSON path of the Rust field path `rust`.
///
/// `read` gives the JSON text of the Rust field (of all elements, for a list path) from a sampled value. `schema` is the
/// type's JSON Schema, known for inputs only. Where the experiment fails, names are matched by their spelling.
pub(super) fn wire_path(
    rust: &[Segment],
    sample: Sample,
    schema: Option<&Value>,
    read: &dyn Fn(&dyn Any) -> Option<String>,
) -> Vec<Segment> {
    let mut guesses: Vec<_> =
        rust.iter().filter_map(name).flat_map(|name| [name.into(), camel_case(name)]).collect();
    guesses.sort();
    guesses.dedup();
    let schema = schema.unwrap_or(&Value::Null);
    let lab = Lab { schema, guesses, fuel: Cell::new(FUEL), repaired: Cell::new(false) };
    let search = Search { rust, sample, read, lab };
    search.by_experiment().unwrap_or_else(|| search.by_name())
}

struct Search<'a> {
    rust: &'a [Segment],
    sample: Sample,
    read: &'a dyn Fn(&dyn Any) -> Option<String>,
    lab: Lab<'a>,
}

/// A sample that the type accepts, and what the Rust field holds in it.
struct Trial {
    root: Node,
    field: Option<String>,
}

impl Search<'_> {
    fn by_experiment(&self) -> Option<Vec<Segment>> {
        let mut root = Node::default();
        let base = Trial { field: self.settle(&mut root, &[])?, root };
        // Filling an `Option` or a list on the way to the field nearly always shows, so the others can wait.
        self.find(&base, &[], false).or_else(|| self.find(&base, &[], true))
    }

    /// Repairs the sample until the type accepts it, and reads the field. Fails once the node `at` is given up.
    fn settle(&self, root: &mut Node, at: &[usize]) -> Option<Option<String>> {
        while self.lab.fuel.get() > 0
            && nodes(root, at).filter(|node| node.state == State::Given).count() > at.len()
        {
            // Reading and dropping the value run the user's code too.
            let run = || self.lab.run(self.sample, root).map(|value| (self.read)(&*value));
            if let Some(field) = catch_unwind(AssertUnwindSafe(run)).ok()? {
                return Some(field);
            }
        }
        None
    }

    /// Looks inside the node `at`, and then changes the node itself.
    fn find(&self, base: &Trial, at: &[usize], thorough: bool) -> Option<Vec<Segment>> {
        let given = nodes(&base.root, at).last()?.state == State::Given;
        if given && let Some(path) = self.find_inside(base, at, thorough) {
            return Some(path);
        }
        if self.lab.fuel.get() == 0 {
            return None;
        }
        self.lab.spend(size(&base.root));
        let mut trial = Trial { root: base.root.clone(), field: None };
        // The first value of a field that was left out may equal its default.
        for advance in [false, true].into_iter().skip(usize::from(given)) {
            let node = reach(&mut trial.root, at)?;
            let likely = thorough || self.alike(node);
            if advance {
                node.advance();
                node.varied = true;
            }
            trial.field = self.settle(&mut trial.root, at)?;
            // A default such as the time of day changes by itself.
            let changed =
                trial.field != base.field && self.settle(&mut trial.root, at)? == trial.field;
            let short = at.len() < self.rust.len();
            if short
                && (changed || likely)
                && let Some(path) = self.find_inside(&trial, at, thorough)
            {
                return Some(path);
            }
            if changed {
                // If nothing inside matters, this only made room for a field that cannot be varied.
                let holder =
                    short && parts(&trial.root, at).any(|(_, node)| node.state == State::Given);
                let path = nodes(&trial.root, at).skip(1).map(Node::segment).collect();
                return (!holder).then(|| self.trim(path, base, &trial));
            }
        }
        None
    }

    fn find_inside(&self, base: &Trial, at: &[usize], thorough: bool) -> Option<Vec<Segment>> {
        let mut parts: Vec<_> = parts(&base.root, at).collect();
        parts.retain(|(_, node)| !matches!(node.state, State::Refused | State::Alias));
        // Most renames keep the letters, so the first try is usually the last.
        parts.sort_by_cached_key(|(_, node)| !self.alike(node));
        parts.into_iter().find_map(|(i, _)| self.find(base, &[at, &[i]].concat(), thorough))
    }

    /// Whether the Rust path has a segment that is spelled like this node.
    fn alike(&self, node: &Node) -> bool {
        let letters = node.name.as_deref().map(fold);
        self.rust.iter().any(|segment| name(segment).map(fold) == letters)
    }

    /// Cuts off the end of `path` that lies inside the field, which may be a whole struct or list.
    fn trim(&self, mut path: Vec<Segment>, before: &Trial, after: &Trial) -> Vec<Segment> {
        // Serde asks for an array such as `[T; 2]` as it does for a tuple.
        for (wire, rust) in path.iter_mut().zip(self.rust) {
            if *rust == Segment::Each && is_index(wire) {
                *wire = Segment::Each;
            }
        }
        let lists = self.rust.iter().filter(|segment| **segment == Segment::Each).count();
        let each = (0..path.len()).filter(|&i| path[i] == Segment::Each);
        let mut least = each.take(lists).last().map_or(0, |i| i + 1);
        // The array of all elements would pass for the tuple in `items[*].pair.0`.
        if lists > 0 && path.last().is_some_and(is_index) && path.last() == self.rust.last() {
            least = path.len();
        }
        let [before, after] = [before, after].map(|trial| {
            trial
                .field
                .as_ref()
                .and_then(|text| serde_json::from_str(text).ok())
                .unwrap_or(Value::Null)
        });
        let shows = |inner: &[Segment], arrays: usize| {
            let step = |segment| {
                format!("/{}", name(segment).unwrap_or("0").replace('~', "~0").replace('/', "~1"))
            };
            let pointer = "/0".repeat(arrays) + &inner.iter().map(step).collect::<String>();
            let parent = pointer.rsplit_once('/').map_or("", |(parent, _)| parent);
            before.pointer(parent).is_some_and(|parent| parent.is_object() || parent.is_array())
                && before.pointer(&pointer) != after.pointer(&pointer)
        };
        let len =
            (least..path.len()).find(|&len| (0..=lists).any(|arrays| shows(&path[len..], arrays)));
        path.truncate(len.unwrap_or(usize::MAX).min(self.rust.len()));
        path
    }

    fn by_name(&self) -> Vec<Segment> {
        let (mut root, mut at, mut schema) = (Node::default(), Some(Vec::new()), self.lab.schema);
        let mut path = Vec::new();
        for (i, segment) in self.rust.iter().enumerate() {
            self.lab.fuel.set(FUEL / self.rust.len());
            let node = at.as_ref().and_then(|at| self.reveal(&mut root, at)).unwrap_or_default();
            let forms = Forms::new(schema, self.lab.schema);
            let mut names: Vec<_> = forms.names().collect();
            if names.is_empty() {
                let seen = node
                    .children
                    .iter()
                    .filter(|c| !matches!(c.state, State::Alias | State::Guessed));
                names.extend(seen.filter_map(|child| child.name.as_deref()));
            }
            let find = |segment| closest(name(segment)?, &names);
            let found = find(segment);
            let newtype = is_index(segment) && node.choices > 0;
            let flattened = node.open && self.rust.get(i + 1).and_then(find).is_some();
            if found.is_none() && *segment != Segment::Each && (newtype || flattened) {
                continue;
            }
            let wire = found.or(name(segment));
            let child = node.children.iter().position(|child| child.name.as_deref() == wire);
            at = at.zip(child).map(|(at, child)| [at, vec![child]].concat());
            schema = forms.child(wire);
            path.push(wire.map_or(Segment::Each, |wire| Segment::Field(wire.into())));
        }
        path
    }

    /// Makes the type show what it has at the node `at`, whether or not it accepts the whole.
    fn reveal(&self, root: &mut Node, at: &[usize]) -> Option<Node> {
        for retry in [false, true] {
            let node = reach(root, at)?;
            // An `Option` or a list shows nothing until it is filled.
            if retry && node.children.is_empty() {
                node.pinned = false;
                node.advance();
            }
            node.pinned = true;
            self.settle(root, at);
        }
        nodes(root, at).nth(at.len()).cloned()
    }
}

/// The nodes from the root to `at`, as far as they exist.
fn nodes<'a>(root: &'a Node, at: &[usize]) -> impl Iterator<Item = &'a Node> {
    let mut at = at.iter();
    std::iter::successors(Some(root), move |node| node.children.get(*at.next()?))
}

/// The children of the node `at` that a path can name.
fn parts<'a>(root: &'a Node, at: &[usize]) -> impl Iterator<Item = (usize, &'a Node)> {
    let node = nodes(root, at).nth(at.len()).filter(|node| !node.entry);
    node.into_iter().flat_map(|node| node.children.iter().enumerate())
}

/// Puts the node `at` in the sample, and makes it answer for the next error.
fn reach<'a>(node: &'a mut Node, at: &[usize]) -> Option<&'a mut Node> {
    (node.state, node.suspect) = (State::Given, at.first().copied());
    let [i, rest @ ..] = at else { return Some(node) };
    reach(node.children.get_mut(*i)?, rest)
}

fn size(node: &Node) -> usize {
    1 + node.children.iter().map(size).sum::<usize>()
}

/// The exact name, or else the only one with the same letters.
fn closest<'a>(rust: &str, names: &[&'a str]) -> Option<&'a str> {
    let letters = fold(rust);
    let alike: Vec<_> = names.iter().copied().filter(|name| fold(name) == letters).collect();
    let only = alike.first().filter(|first| alike.iter().all(|name| name == *first));
    alike.iter().find(|name| **name == rust).or(only).copied()
}

fn name(segment: &Segment) -> Option<&str> {
    match segment {
        Segment::Field(name) => Some(name),
        Segment::Each => None,
    }
}

fn is_index(segment: &Segment) -> bool {
    name(segment).is_some_and(|name| name.parse::<usize>().is_ok())
}

fn fold(name: &str) -> String {
    name.replace(['_', '-'], "").to_lowercase()
}

fn camel_case(name: &str) -> String {
    let letters = " ".chars().chain(name.chars()).zip(name.chars()).filter(|(_, c)| *c != '_');
    letters.map(|(before, c)| if before == '_' { c.to_ascii_uppercase() } else { c }).collect()
}

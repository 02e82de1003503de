//! A call's arguments, through `dispatch` on a router and `admit` on its graph.
//!
//! An input is a tool's name, a space, and the arguments.

#![no_main]

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pollster::block_on;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use toolroute::{Call, Mode, Options, Outcome, Rule, Run, Violation, router, tool};
use toolroute_fuzz::{assert_tidy, is_sound, mutate};

/// How many bodies have started.
#[derive(Default)]
struct Bodies(AtomicUsize);

impl Bodies {
    fn echo(&self, input: impl Serialize) -> String {
        self.0.fetch_add(1, Relaxed);
        json!(input).to_string()
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Tree {
    #[serde(default)]
    size: u8,
    #[serde(default)]
    children: Vec<Tree>,
    shape: Option<Shape>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Shape {
    Dot,
    Line {
        #[serde(default)]
        ends: (i8, char),
    },
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Id {
    Number(f64),
    Text(String),
    Parts(BTreeMap<String, i64>),
}

#[tool(anytime)]
fn flat(#[state] bodies: &Bodies, text: String, count: Option<u32>, exact: bool) -> String {
    bodies.echo((text, count, exact))
}

#[tool(anytime)]
fn nested(#[state] bodies: &Bodies, tree: Tree, tags: BTreeMap<String, Vec<i64>>) -> String {
    bodies.echo((tree, tags))
}

#[tool(anytime)]
fn defaulted(#[state] bodies: &Bodies, #[serde(default, alias = "n")] count: u32) -> String {
    bodies.echo(count)
}

#[tool(anytime)]
fn flattened(#[state] bodies: &Bodies, text: String, #[serde(flatten)] tree: Tree) -> String {
    bodies.echo((text, tree))
}

#[tool(anytime)]
fn own(#[state] bodies: &Bodies, #[input] tree: Tree) -> String {
    bodies.echo(tree)
}

#[tool(anytime)]
fn free(#[state] bodies: &Bodies, #[input] members: BTreeMap<String, Value>) -> String {
    bodies.echo(members)
}

#[tool(anytime)]
fn nothing(#[state] bodies: &Bodies) -> String {
    bodies.echo(())
}

#[tool(anytime, max_calls = 1 per (id, part))]
fn once(#[state] bodies: &Bodies, id: Id, part: Value) -> String {
    bodies.echo((id, part))
}

#[tool(anytime, requires = [Once(id)])]
fn after(#[state] bodies: &Bodies, id: Id) -> String {
    bodies.echo(id)
}

router! {
    Inputs {
        tools = [Flat, Nested, Defaulted, Flattened, Own, Free, Nothing, Once, After],
        state = Bodies,
    }
}

/// A gate sends a call the long way through the engine.
static GATED: LazyLock<Options> = LazyLock::new(|| Options::new().gate(|_| async { Ok(()) }));
static WARNING: LazyLock<Options> =
    LazyLock::new(|| Options::new().mode(Mode::Warn).on_warning(|_| {}));

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (name, arguments) = input.split_once(' ').unwrap_or((input, ""));
    let call = Call::new("id", name, arguments);
    through_the_router(&call);
    through_the_graph(&call);
});

fn through_the_router(call: &Call<'_>) {
    let start =
        |options: &Options| Inputs::run_with(Bodies::default()).with_options(options.clone());
    let mut run = start(&Options::new());
    let outcome = dispatch(&mut run, call.into());
    assert_eq!(outcome, dispatch(&mut start(&GATED), call.into()), "a gate changed the outcome");
    let cut_off = dispatch(&mut start(&WARNING), call.clone().cut_off());
    assert_eq!(rule(&cut_off), Some(Rule::CutOff));
    if !outcome.is_success() {
        return;
    }
    assert_ne!(call.name(), "after", "it ran without what it requires");
    if call.name() == "free" {
        assert_eq!(
            structure(outcome.content()),
            structure(call.arguments()),
            "the input was changed"
        );
    }
    if call.name() == "once" {
        // The same values, as serde_json spells them.
        let Ok([id, part]) = serde_json::from_str::<[Value; 2]>(outcome.content()) else { return };
        let respelt = format!("{:#}", json!({ "part": part, "id": id }));
        if !is_inexact(&json!([id, part])) {
            let again = dispatch(&mut run, Call::new("id", "once", respelt));
            assert_eq!(rule(&again), Some(Rule::MaxCalls), "{again:?}");
            let next =
                dispatch(&mut run, Call::new("id", "after", json!({ "id": id }).to_string()));
            assert!(next.is_success(), "{next:?}");
        }
        assert_eq!(rule(&dispatch(&mut run, call.into())), Some(Rule::MaxCalls));
    }
}

fn dispatch(run: &mut Run<Inputs>, call: Call<'_>) -> Outcome {
    let (before, sound) = (run.state().0.load(Relaxed), is_sound(call.arguments()));
    let outcome = block_on(run.dispatch(call));
    assert_tidy(&outcome);
    assert_eq!(run.state().0.load(Relaxed) - before, usize::from(outcome.is_success()));
    assert_ne!(outcome.is_success(), outcome.violation().is_some(), "{outcome:?}");
    assert!(sound || !outcome.is_success(), "unsound arguments were accepted");
    outcome
}

fn through_the_graph(call: &Call<'_>) {
    let mut run = Inputs::graph().run();
    match block_on(run.admit(call.into())) {
        Ok(permit) => {
            assert!(is_sound(call.arguments()), "unsound arguments were admitted");
            assert_eq!(permit.call(), call);
            assert!(run.settle(permit, Ok(call.arguments().into())).unwrap().is_success());
            if call.name() == "once" {
                let again = block_on(run.admit(call.into())).unwrap_err();
                assert_eq!(rule(&again), Some(Rule::MaxCalls));
                assert_tidy(&again);
            }
        }
        Err(outcome) => {
            assert_tidy(&outcome);
            let is_plain = serde_json::from_str::<Value>(call.arguments()).is_ok()
                && is_sound(call.arguments())
                && !outcome.content().contains("$serde_json");
            assert!(!(is_plain && call.name() == "free"), "sound arguments: {outcome:?}");
        }
    }
}

fn rule(outcome: &Outcome) -> Option<Rule> {
    outcome.violation().map(Violation::rule)
}

/// How many lists and members some JSON has, which no spelling changes.
fn structure(json: &str) -> [usize; 2] {
    let (mut counts, mut quoted, mut escaped) = ([0; 2], false, false);
    for c in json.chars() {
        match c {
            _ if escaped => escaped = false,
            '\\' => escaped = true,
            '"' => quoted = !quoted,
            '[' if !quoted => counts[0] += 1,
            ':' if !quoted => counts[1] += 1,
            _ => {}
        }
    }
    counts
}

/// By default serde_json may read a long number back as its neighbour.
fn is_inexact(value: &Value) -> bool {
    match value {
        Value::Number(number) => number.as_f64().is_none_or(|x| x.fract() != 0.0 || x.abs() > 1e9),
        Value::Array(items) => items.iter().any(is_inexact),
        Value::Object(members) => members.values().any(is_inexact),
        _ => false,
    }
}

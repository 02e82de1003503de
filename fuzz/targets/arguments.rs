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
use toolroute::{Call, Mode, Options, Outcome, Rule, Run, Violation, router, tool, tools};
use toolroute_fuzz::{assert_tidy, at_second, is_sound, mutate};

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

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Size {
    Small(#[schemars(range(max = 9))] u8),
    Named {
        #[schemars(length(min = 1, max = 3))]
        name: String,
    },
}

#[tools]
impl Bodies {
    #[tool(anytime)]
    fn bounded(
        &self,
        #[schemars(range(min = -5, max = 100))] count: i64,
        #[schemars(range(max = 0.5))] share: Option<f64>,
        #[schemars(length(max = 2))] sizes: Vec<Size>,
    ) -> String {
        let fits = |size: &Size| match size {
            Size::Small(size) => *size <= 9,
            Size::Named { name } => (1..=3).contains(&name.chars().count()),
        };
        assert!((-5..=100).contains(&count) && share.is_none_or(|share| share <= 0.5));
        assert!(sizes.len() <= 2 && sizes.iter().all(fits), "{}", json!(sizes));
        self.echo((count, share, sizes))
    }

    #[tool(anytime, max_sum = 99.5 of dollars per account within "1h", max_attempts = 9)]
    fn spend(&self, account: String, dollars: f64) -> String {
        assert!((0.0..=99.5).contains(&dollars), "{dollars} was spent");
        self.echo((account, dollars))
    }
}

router! { Methods { tools = [Bounded, Spend], state = Bodies } }

#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen(Vec<String>);

impl Seen {
    fn keep(&mut self, input: &OpenInput, _: &str) {
        self.0.extend(input.paths.iter().cloned());
    }

    fn is_new(&self, input: &OpenInput) -> Result<(), String> {
        let known = input.paths.iter().find(|path| self.0.contains(path));
        known.map_or(Ok(()), |path| Err(format!("{path} is open")))
    }
}

#[tool(anytime, remember = Seen::keep, check = [Seen::is_new])]
fn open(#[state] bodies: &Bodies, paths: Vec<String>) -> String {
    bodies.echo(paths)
}

#[tool(anytime, requires = [Open(paths[*] = paths[*]) within "1m" since Close(paths[*] = paths[*])])]
fn close(#[state] bodies: &Bodies, paths: Vec<String>) -> String {
    bodies.echo(paths)
}

router! {
    Inputs {
        tools = [
            Flat, Nested, Defaulted, Flattened, Own, Free, Nothing, Once, After, ..Methods, Open, Close,
        ],
        state = Bodies,
        memory = Seen,
    }
}

/// A gate sends a call the long way through the engine.
static GATED: LazyLock<Options> = LazyLock::new(|| at_second(0).gate(|_| async { Ok(()) }));
static PLAIN: LazyLock<Options> = LazyLock::new(|| at_second(0));
static STRICT: LazyLock<Options> = LazyLock::new(|| at_second(0).mend(false));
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
    let mut run = start(&PLAIN);
    let outcome = dispatch(&mut run, call.into());
    assert_eq!(outcome, dispatch(&mut start(&GATED), call.into()), "a gate changed the outcome");
    let cut_off = dispatch(&mut start(&WARNING), call.clone().cut_off());
    assert_eq!(rule(&cut_off), Some(Rule::CutOff));
    let unmended = dispatch(&mut start(&STRICT), call.into());
    assert!(!unmended.is_success() || unmended == outcome, "a call that could be read was mended");
    if !outcome.is_success() {
        return;
    }
    assert_ne!(outcome.name(), "after", "it ran without what it requires");
    match outcome.name() {
        "spend" => spend_again(&mut run, call, &outcome),
        "open" if outcome.content() != "[]" => open_and_close(&mut run, call),
        "close" => assert_eq!(outcome.content(), "[]", "it closed what was not open"),
        _ => {}
    }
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

fn spend_again(run: &mut Run<Inputs>, call: &Call<'_>, first: &Outcome) {
    let (_, dollars): (String, f64) = serde_json::from_str(first.content()).unwrap();
    let again = dispatch(run, call.into());
    // The guard adds decimals, and so may differ from a float at the very limit.
    if (dollars - 49.75).abs() > 1e-6 {
        assert_eq!(rule(&again), (dollars > 49.75).then_some(Rule::MaxSum), "{again:?}");
    }
}

fn open_and_close(run: &mut Run<Inputs>, open: &Call<'_>) {
    let close = Call::new("id", "close", open.arguments());
    let verdicts = [open, &close, &close].map(|call| rule(&dispatch(run, call.into())));
    assert_eq!(verdicts, [Some(Rule::Check), None, Some(Rule::Requires)]);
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
    let mut run = Inputs::graph().run().with_options(PLAIN.clone());
    match block_on(run.admit(call.into())) {
        Ok(permit) => {
            assert!(is_sound(call.arguments()), "unsound arguments were admitted");
            assert_eq!(permit.call().arguments(), call.arguments());
            assert!(call.name().contains(permit.call().name()), "{permit:?}");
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

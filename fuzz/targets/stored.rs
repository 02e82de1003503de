//! Snapshots and serialised graphs: open one, go on dispatching, store it and open it again.
//!
//! An input is the document. The calls that follow are drawn from its length.

#![no_main]

use std::sync::LazyLock;

use pollster::block_on;
use serde::{Deserialize, Serialize};
use serde_json::json;
use toolroute::{Call, Graph, Outcome, Policy, Run, Snapshot, Status, router, tool};
use toolroute_fuzz::{assert_one_line, at_second, mutate, reread};

/// The graphs that the stored fixtures are runs of.
static GRAPHS: LazyLock<[Graph; 5]> = LazyLock::new(|| {
    [
        include_str!("../../tests/fixtures/graphs/v1/coding.json"),
        include_str!("../../tests/fixtures/graphs/v1/editor.json"),
        include_str!("../../tests/fixtures/graphs/v1/shop.json"),
        include_str!("../../tests/fixtures/graphs/v2/bank.json"),
        r#"{"version":1,"name":"Office","tools":[
            {"name":"export","next":"any"},{"name":"scan","next":"any","external":true}]}"#,
    ]
    .map(|json| serde_json::from_str(json).unwrap())
});

#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen {
    frozen: Vec<u32>,
}

impl Seen {
    fn keep(&mut self, input: &FreezeInput, _: &u32) {
        self.frozen.push(input.id);
    }

    fn is_open(&self, input: &SendInput) -> Result<(), &'static str> {
        if self.frozen.contains(&input.id) { Err("it is frozen") } else { Ok(()) }
    }
}

#[tool(next = any, max_attempts = 3 per id)]
fn verify(id: u32) -> u32 {
    id
}

#[tool(next = any, read_only)]
fn payees(id: u32) -> Vec<u32> {
    vec![id.wrapping_add(10), id.wrapping_add(20)]
}

#[tool(next = any, remember = Seen::keep)]
fn freeze(id: u32) -> u32 {
    id
}

#[tool(
    next = any,
    requires = [Verify(id) within "10m" since Freeze(id), Payees(id, output[*] = to[*]) else approval],
    max_calls = 3 within "1h",
    max_sum = 99.5 of dollars per id within "1d",
    check = [Seen::is_open],
)]
fn send(id: u32, to: Vec<u32>, dollars: f64) -> String {
    format!("{dollars} from {id} to {to:?}")
}

#[tool(next = [], requires = [Payees since Freeze])]
fn leave() {}

// The router of `bank.json`. A graph has no memory, and refuses every tool with a check.
router! {
    Bank {
        tools = [Verify, Payees, Freeze, Send, Leave],
        must_call = [Payees after Send],
        ensure = [Payees since Freeze before Leave],
        memory = Seen,
    }
}

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|document: &[u8]| {
    let seed = document.len() as u64;
    match serde_json::from_slice::<Graph>(document) {
        Ok(graph) => go_on(&reread(&graph), &graph, graph.run(), seed, false),
        Err(error) => assert_one_line(&error.to_string()),
    }
    match serde_json::from_slice::<Snapshot>(document) {
        Ok(snapshot) => {
            GRAPHS.iter().for_each(|graph| resume(graph, graph, &snapshot, seed));
            resume(&Bank, Bank::graph(), &snapshot, seed);
        }
        Err(error) => assert_one_line(&error.to_string()),
    }
});

fn resume<P: Policy<State = ()>>(policy: &P, graph: &Graph, stored: &Snapshot, seed: u64) {
    match Run::resume(policy.clone(), stored.clone(), ()) {
        Ok(run) => {
            // Only a router knows its keys' types, and only a router has no size.
            let is_retyped = size_of::<P>() == 0 && has_retyped_key(&json!(stored));
            go_on(policy, graph, run, seed, is_retyped);
        }
        Err(error) => assert_one_line(&error.to_string()),
    }
}

/// A run must behave like its twin, which is stored and opened before each step.
fn go_on<P: Policy<State = ()>>(
    policy: &P,
    graph: &Graph,
    mut run: Run<P>,
    seed: u64,
    mut is_retyped: bool,
) {
    let (mut random, mut second) = (fastrand::Rng::with_seed(seed), 60);
    for _ in 0..8 {
        second += [0, 0, 1, 60, 600, 86_400][random.usize(..6)];
        run = run.with_options(at_second(second));
        let stored = serde_json::to_string(&run.snapshot()).unwrap();
        let snapshot = serde_json::from_str(&stored).expect("a run's own snapshot must open");
        let twin = Run::resume(policy.clone(), snapshot, ()).expect("and resume");
        let mut twin = twin.with_options(at_second(second));
        // A paused call brings its keys only when it ends.
        is_retyped |= size_of::<P>() == 0 && has_retyped_key(&json!(run.snapshot()));
        if is_retyped {
            step(graph, &mut run, random.u64(..));
            continue;
        }
        assert_eq!((run.status(), run.position()), (twin.status(), twin.position()), "{stored}");
        let legal = |run: &Run<P>| run.legal_names().collect::<Vec<_>>().join(" ");
        assert_eq!(legal(&run), legal(&twin), "at second {second}: {stored}");
        let seed = random.u64(..);
        assert_eq!(step(graph, &mut run, seed), step(graph, &mut twin, seed), "{stored}");
    }
}

/// Whether `Bank` would take a stored key for one of another type. That is decided anew at each
/// resume, from the keys that are left, so a run and its twin may then differ.
fn has_retyped_key(part: &serde_json::Value) -> bool {
    let fits = |key: &String| {
        key.split(',').all(|it| it.parse::<u32>().is_ok_and(|n| n.to_string() == it))
    };
    part.as_object().into_iter().flatten().any(|(name, inner)| {
        name == "values" && inner.as_object().is_some_and(|keys| !keys.keys().all(fits))
            || has_retyped_key(inner)
    })
}

/// Arguments, or a result, that the rules of the graph's fixtures can read.
fn values(graph: &Graph, tool: &str, random: &mut fastrand::Rng) -> serde_json::Value {
    let (number, key) = [(1, "A"), (2, "B")][random.usize(..2)];
    let dollars = [0.0, 9.25, 60.0][random.usize(..3)];
    match (graph.name(), tool) {
        ("Bank", "send") => json!({ "id": number, "to": [11, 10 + number], "dollars": dollars }),
        ("Bank", "leave") => json!({}),
        ("Bank", _) => json!({ "id": number }),
        _ => json!({
            "order_id": key, "id": key, "card": key, "user_id": key, "parcel": key, "question": key,
            "to": [key, "C"], "dollars": dollars,
        }),
    }
}

fn step<P: Policy>(graph: &Graph, run: &mut Run<P>, seed: u64) -> Vec<Outcome> {
    let mut random = fastrand::Rng::with_seed(seed);
    let name = graph.tools().nth(random.usize(..graph.tools().len())).unwrap();
    let values = values(graph, name, &mut random);
    let Some((id, needs_approval)) = run.pause().map(|pause| (pause.id(), pause.needs_approval()))
    else {
        let call = Call::new("id", name, values.to_string());
        if random.u8(..8) == 0 {
            run.clear_interrupted(&call);
        }
        let is_legal = run.legal_names().any(|legal| legal == name);
        let has_edge = graph.allows(run.position(), name) && run.status() != Status::Finished;
        let outcomes = block_on(run.dispatch_all([call]));
        assert!(outcomes[0].violation().is_some() || is_legal && has_edge, "{outcomes:?}");
        return outcomes;
    };
    match (random.u8(..8), needs_approval) {
        (0, _) => run.cancel_turn(),
        (1, true) => block_on(run.deny(id, "no")).unwrap(),
        (_, true) => block_on(run.approve(id)).unwrap(),
        (1, false) => block_on(run.supply(id, Err("no".into()))).unwrap(),
        (_, false) => block_on(run.supply(id, Ok(values.to_string()))).unwrap(),
    }
}

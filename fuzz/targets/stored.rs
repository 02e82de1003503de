//! Snapshots and serialised graphs: open one, go on dispatching, store it and open it again.
//!
//! An input is the document. The calls that follow are drawn from its length.

#![no_main]

use std::sync::LazyLock;

use pollster::block_on;
use serde_json::json;
use toolroute::{Call, Graph, Outcome, Run, Snapshot, Status};
use toolroute_fuzz::{assert_one_line, mutate};

/// The graphs that the stored fixtures are runs of.
static GRAPHS: LazyLock<[Graph; 3]> = LazyLock::new(|| {
    [
        include_str!("../../tests/fixtures/graphs/v1/coding.json"),
        include_str!("../../tests/fixtures/graphs/v1/editor.json"),
        include_str!("../../tests/fixtures/graphs/v1/shop.json"),
    ]
    .map(|json| serde_json::from_str(json).unwrap())
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|document: &[u8]| {
    let seed = document.len() as u64;
    match serde_json::from_slice::<Graph>(document) {
        Ok(graph) => {
            let stored = serde_json::to_string(&graph).unwrap();
            let opened: Graph = serde_json::from_str(&stored).expect("a stored graph must open");
            assert_eq!(opened, graph);
            assert_eq!(graph.to_string().lines().count(), graph.tools().len());
            for line in [graph.to_dot(), graph.to_mermaid()].iter().flat_map(|text| text.lines()) {
                assert!(matches!(line.matches('"').count(), 0 | 2), "a label broke out: {line}");
            }
            go_on(&graph, graph.run(), seed);
        }
        Err(error) => assert_one_line(&error.to_string()),
    }
    match serde_json::from_slice::<Snapshot>(document) {
        Ok(snapshot) => {
            for graph in &*GRAPHS {
                match Run::resume(graph.clone(), snapshot.clone(), ()) {
                    Ok(run) => go_on(graph, run, seed),
                    Err(error) => assert_one_line(&error.to_string()),
                }
            }
        }
        Err(error) => assert_one_line(&error.to_string()),
    }
});

/// A run must behave like its twin, which is stored and opened before each step.
fn go_on(graph: &Graph, mut run: Run<Graph>, seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..8 {
        let stored = serde_json::to_string(&run.snapshot()).unwrap();
        let snapshot = serde_json::from_str(&stored).expect("a run's own snapshot must open");
        let mut twin = Run::resume(graph.clone(), snapshot, ()).expect("and resume");
        assert_eq!((run.status(), run.position()), (twin.status(), twin.position()), "{stored}");
        assert!(run.legal_names().eq(twin.legal_names()), "{stored}");
        let seed = random.u64(..);
        assert_eq!(step(graph, &mut run, seed), step(graph, &mut twin, seed), "{stored}");
    }
}

fn step(graph: &Graph, run: &mut Run<Graph>, seed: u64) -> Vec<Outcome> {
    let mut random = fastrand::Rng::with_seed(seed);
    let key = ["A", "B"][random.usize(..2)];
    let fields = ["order_id", "id", "card", "user_id", "parcel", "question"];
    let values = json!(serde_json::Map::from_iter(fields.map(|name| (name.into(), key.into()))));
    let Some((id, needs_approval)) = run.pause().map(|pause| (pause.id(), pause.needs_approval()))
    else {
        let name = graph.tools().nth(random.usize(..graph.tools().len())).unwrap();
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

//! What a run allocates. The allocator counts for the whole process, so this file has one test.

use std::alloc::System;
use std::hint::black_box;

use pollster::block_on;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, Stats, StatsAlloc};
use toolroute::{Call, Graph, Rule, Run, check_transition, router, tool};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[tool(next = any)]
fn read(id: u32, fail: bool) -> Result<u32, &'static str> {
    if fail { Err("broke") } else { Ok(id) }
}

#[tool(next = [Read], requires = [Read(id)], max_calls = 1 per id)]
fn refund(id: u32) -> u32 {
    id
}

router! { Shop { tools = [Read, Refund] } }

fn measure(work: impl FnOnce()) -> Stats {
    let region = Region::new(ALLOCATOR);
    work();
    region.change()
}

/// The test harness may allocate once, on its own thread, while a test starts.
fn least_of_three(mut cost: impl FnMut() -> usize) -> usize {
    (0..3).map(|_| cost()).min().unwrap()
}

fn held(stats: Stats) -> usize {
    stats.bytes_allocated.saturating_sub(stats.bytes_deallocated)
}

fn send(run: &mut Run<Shop>, id: u32, fail: bool) -> Option<Rule> {
    let call = Call::new("1", "read", format!(r#"{{"id":{id},"fail":{fail}}}"#));
    block_on(run.dispatch(call)).violation().map(|violation| violation.rule())
}

#[test]
fn memory_depends_on_distinct_keys_alone() {
    order_checks_and_new_runs_allocate_nothing();
    repeated_failed_and_refused_calls_keep_nothing();
    keys_stop_at_100_000();
}

fn order_checks_and_new_runs_allocate_nothing() {
    let built = Graph::builder("Built").tool_any("read").tool("refund", ["read"]).build().unwrap();
    let work = || {
        for graph in [Shop::graph(), &built] {
            assert!(graph.allows(None, "read") && !graph.allows(Some("refund"), "refund"));
            assert!(!graph.allows(Some("bogus"), "bogus"));
            assert!(check_transition(graph, Some("refund"), "read").is_ok());
            black_box(graph.run());
        }
        assert_eq!(black_box(Shop::run()).legal_tools().count(), 1);
    };
    assert_eq!(least_of_three(|| measure(work).allocations), 0);
    // A typed step keeps its run in a box, so that moving it from call to call is cheap.
    assert_eq!(least_of_three(|| measure(|| drop(black_box(Shop::start()))).allocations), 1);
}

fn repeated_failed_and_refused_calls_keep_nothing() {
    let mut run = Shop::run();
    let mut play = |calls: std::ops::Range<u32>| {
        for n in calls {
            send(&mut run, n % 10, false);
            send(&mut run, 100 + n, true);
            let refund = Call::new("2", "refund", format!(r#"{{"id":{n}}}"#));
            block_on(run.dispatch_all([refund, Call::new("3", format!("bogus{n}"), "")]));
        }
    };
    assert!(held(measure(|| play(0..100))) > 0);
    // The table of keys may double once, when it runs out of never-used slots.
    assert!(held(measure(|| play(100..3000))) < 2000);
    assert!(serde_json::to_string(&run.snapshot()).unwrap().len() < 1000);
}

fn keys_stop_at_100_000() {
    let mut run = Shop::run();
    assert!((0..100_000).all(|id| send(&mut run, id, false).is_none()));
    assert_eq!(send(&mut run, 100_000, false), Some(Rule::KeyLimit));
    assert!(block_on(run.dispatch(Call::new("2", "refund", r#"{"id":0}"#))).is_success());
}

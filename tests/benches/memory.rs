//! Allocations and sizes. Counting slows the allocator, so this is apart from the timed benchmarks.

use std::alloc::System;
use std::hint::black_box;

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[allow(dead_code)]
#[path = "support/clock.rs"]
mod clock;
#[path = "support/report.rs"]
mod report;
#[path = "support/shop.rs"]
mod shop;

use report::{Target, row};
use shop::Shop;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn allocations<T>(work: impl FnOnce() -> T) -> f64 {
    let region = Region::new(ALLOCATOR);
    black_box(work());
    (region.change().allocations + region.change().reallocations) as f64
}

fn main() {
    // A process builds a router's graph, and each tool's schema, once.
    row("allocations, first use of a graph", "", allocations(Shop::graph), Target::None);
    let check = allocations(|| {
        ["refund", "bogus"]
            .map(|next| Shop::graph().allows(black_box(Some("get_order")), black_box(next)))
    });
    row("allocations in an order check", "", check, Target::AtMost(0.0));
    row("allocations to start a run", "", allocations(Shop::run), Target::AtMost(0.0));
    row("bytes in a run", "", size_of_val(&Shop::run()) as f64, Target::AtMost(256.0));

    let (mut run, arguments) = (Shop::run(), shop::arguments(0));
    let first = allocations(|| shop::guarded(&mut Shop::run(), "refund", &arguments));
    row("allocations, first dispatch of a tool", "", first, Target::None);
    let ours = allocations(|| shop::guarded(&mut run, "refund", &arguments));
    let theirs = allocations(|| shop::by_hand("refund", &arguments));
    row(
        "allocations, dispatch - match",
        &format!("{ours} - {theirs}"),
        ours - theirs,
        Target::AtMost(1.0),
    );
}

//! What the guard costs at run time, against code that does the same without it.

use std::collections::{HashMap, HashSet};
use std::hint::black_box;

use toolroute::{Call, Graph, Options, Router, Run, Start, Step, router, tool};

#[path = "support/clock.rs"]
mod clock;
#[path = "support/report.rs"]
mod report;
#[path = "support/shop.rs"]
mod shop;

use clock::{race, ready};
use report::{Target, row};

/// With an argument, only the rows whose names hold it are measured.
fn is_wanted(work: &str) -> bool {
    std::env::args().skip(1).find(|it| !it.starts_with('-')).is_none_or(|it| work.contains(&it))
}

fn main() {
    if is_wanted("order check") {
        order_checks();
    }
    every_way("", shop::Shop::run, 1, 1.5);
    dispatch("dispatch, #[input] type / match", shop::OwnInputShop::run(), 1, Target::None);
    for keys in [10, 10_000] {
        every_way(
            &format!(", keyed requires, {keys} keys"),
            || after_reading(shop::KeyedShop, keys),
            keys,
            2.0,
        );
    }
    for keys in [10, 10_000] {
        under("since", shop::SinceShop, keys);
        under("requires within", shop::WithinShop, keys);
        under("a window", shop::WindowShop, keys);
        under("a check", shop::CheckShop, keys);
    }
    if is_wanted("typed step") {
        typed_step();
    }
}

fn under<R: Router<State = ()>>(rule: &str, router: R, keys: usize) {
    let work = format!("dispatch under {rule}, {keys} keys / match");
    dispatch(&work, after_reading(router, keys), keys, Target::AtMost(2.0));
}

fn after_reading<R: Router<State = ()>>(router: R, orders: usize) -> Run<R> {
    let mut run = Run::new(router, ());
    for order in 0..orders {
        let call = Call::new("", "get_order", format!(r#"{{"order_id":"W{order:07}"}}"#));
        assert!(ready(run.dispatch(call)).is_success());
    }
    run
}

fn every_way<R: Router>(rules: &str, run: impl Fn() -> Run<R>, orders: usize, most: f64) {
    let observed = Options::new().observe(|event| {
        black_box(&event);
    });
    dispatch(&format!("dispatch{rules} / match"), run(), orders, Target::AtMost(most));
    dispatch(
        &format!("dispatch, observer{rules} / match"),
        run().with_options(observed),
        orders,
        Target::AtMost(most),
    );
    let mut run = run();
    compare(
        &format!("dispatch_all of 4{rules} / match"),
        orders,
        Target::AtMost(most),
        |texts| shop::guarded_turn(&mut run, black_box("refund"), texts),
        |texts| shop::turn_by_hand(black_box("refund"), texts),
    );
}

fn times((ours, theirs): (f64, f64)) -> String {
    format!("{ours:.1} ns / {theirs:.1} ns")
}

fn order_checks() {
    let [small, _, large] = [3, 100, 1000].map(|tools| {
        let (graph, map, pairs) = edges(tools);
        let pair = |call: usize| black_box(&pairs[call % pairs.len()]);
        let ours = |(prev, next): &(String, String)| graph.allows(Some(prev), next);
        let theirs =
            |(prev, next): &(String, String)| map.get(prev).is_some_and(|set| set.contains(next));
        assert!(pairs.iter().all(|pair| ours(pair) == theirs(pair)));
        let ns = race(|call| ours(pair(call)), |call| theirs(pair(call)));
        row(
            &format!("order check, {tools} tools / HashMap"),
            &times(ns),
            ns.0 / ns.1,
            Target::AtMost(0.5),
        );
        (graph, pairs)
    });
    let check = |(graph, pairs): &(Graph, Pairs), call: usize| {
        let (prev, next) = black_box(&pairs[call % pairs.len()]);
        graph.allows(Some(prev), next)
    };
    let ns = race(|call| check(&large, call), |call| check(&small, call));
    row("order check, 1000 tools / 3 tools", &times(ns), ns.0 / ns.1, Target::AtMost(1.5));
}

type Pairs = Box<[(String, String); 1024]>;

/// A ring in which each tool lists two successors, the same as a map, and random questions of which
/// three in four are about an edge.
fn edges(tools: usize) -> (Graph, HashMap<String, HashSet<String>>, Pairs) {
    const VERBS: [&str; 3] = ["get_order", "modify_address", "cancel_payment"];
    let name = |tool: usize| format!("{}_{}", VERBS[tool % tools % 3], tool % tools);
    let next = |tool: usize| [name(tool + 1), name(tool + 8)];
    let graph = (0..tools).fold(Graph::builder("Ring"), |graph, tool| {
        graph.tool(&name(tool), next(tool).iter().map(String::as_str))
    });
    let map = (0..tools).map(|tool| (name(tool), next(tool).into())).collect();
    let mut random = fastrand::Rng::with_seed(7);
    let pairs = std::array::from_fn(|_| {
        let prev = random.usize(..tools);
        (name(prev), name(prev + [1, 8, 1, 3][random.usize(..4)]))
    });
    (graph.build().unwrap(), map, Box::new(pairs))
}

fn dispatch<R: Router>(work: &str, mut run: Run<R>, orders: usize, target: Target) {
    let arguments = shop::arguments(0);
    assert_eq!(shop::guarded(&mut run, "refund", &arguments), shop::by_hand("refund", &arguments));
    compare(
        work,
        orders,
        target,
        |[text]| shop::guarded(&mut run, black_box("refund"), text),
        |[text]| shop::by_hand(black_box("refund"), text),
    );
}

/// Times turns of `N` refunds of random orders, and gives the figures for one call.
fn compare<const N: usize, A, B>(
    work: &str,
    orders: usize,
    target: Target,
    mut ours: impl FnMut(&[String; N]) -> A,
    mut theirs: impl FnMut(&[String; N]) -> B,
) {
    if !is_wanted(work) {
        return;
    }
    let mut random = fastrand::Rng::with_seed(7);
    let digits: Vec<[u8; 7]> = (0..16_384)
        .map(|_| format!("{:07}", random.usize(..orders)).into_bytes().try_into().unwrap())
        .collect();
    // The text is rewritten in place, so that it is as warm as a response that was just read.
    let rewrite = |texts: &mut [String; N], turn: usize| {
        for (call, text) in texts.iter_mut().enumerate() {
            let digits = &digits[(turn * N + call) & 16_383];
            text.replace_range(14..21, std::str::from_utf8(digits).unwrap());
        }
    };
    let [mut our_texts, mut their_texts, mut texts] = [(); 3].map(|()| [0; N].map(shop::arguments));
    let (ours, theirs) = race(
        |turn| {
            rewrite(&mut our_texts, turn);
            ours(black_box(&our_texts))
        },
        |turn| {
            rewrite(&mut their_texts, turn);
            theirs(black_box(&their_texts))
        },
    );
    let (setup, _) = race(|turn| rewrite(black_box(&mut texts), turn), |_| ());
    let ns = ((ours - setup) / N as f64, (theirs - setup) / N as f64);
    row(work, &times(ns), ns.0 / ns.1, target);
}

#[tool(next = [Add])]
#[inline(never)]
fn add(a: usize, b: usize) -> usize {
    a + b
}

router! { Adder { tools = [Add] } }

fn typed_step() {
    let first: Step<Adder, Start> = Adder::start();
    let mut step = Some(ready(first.to(Add).call(AddInput { a: 0, b: 0 })).unwrap().1);
    let ours = |call| {
        // Taken from memory and put back, so that the compiler cannot fold one step into the next.
        let slot = black_box(&mut step);
        let (sum, next) =
            ready(slot.take().unwrap().to(Add).call(AddInput { a: black_box(call), b: 1 }))
                .unwrap();
        *slot = Some(next);
        sum
    };
    let ns = race(ours, |call| add(black_box(call), black_box(1)));
    row("typed step - calling the function, ns", &times(ns), ns.0 - ns.1, Target::None);
}

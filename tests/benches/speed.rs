//! What the guard costs at run time, against code that does the same without it.

use std::collections::{HashMap, HashSet};
use std::hint::black_box;

use toolroute::{Call, Graph, Router, Run, Start, Step, router, tool};

#[path = "support/clock.rs"]
mod clock;
#[path = "support/report.rs"]
mod report;
#[path = "support/shop.rs"]
mod shop;

use clock::{race, ready};
use report::{Target, row};

fn main() {
    order_checks();
    dispatch("dispatch / match", shop::Shop::run(), 1, Target::AtMost(1.25));
    dispatch("dispatch, #[input] type / match", shop::OwnInputShop::run(), 1, Target::None);
    for keys in [10, 10_000] {
        let mut run = shop::KeyedShop::run();
        for order in 0..keys {
            let call = Call::new("", "get_order", format!(r#"{{"order_id":"W{order:07}"}}"#));
            assert!(ready(run.dispatch(call)).is_success());
        }
        dispatch(
            &format!("dispatch, keyed requires, {keys} keys / match"),
            run,
            keys,
            Target::AtMost(2.0),
        );
    }
    typed_step();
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
    // The text is rewritten in place, so that it is as warm as a response that was just read.
    let mut random = fastrand::Rng::with_seed(7);
    let digits: Vec<_> = (0..16_384)
        .map(|_| format!("{:07}", random.usize(..orders)).into_bytes().try_into().unwrap())
        .collect();
    let rewrite = |text: &mut String, call: usize| {
        let digits: &[u8; 7] = &digits[call & 16_383];
        text.replace_range(14..21, std::str::from_utf8(digits).unwrap());
    };
    let (mut our_text, mut their_text) = (shop::arguments(0), shop::arguments(0));
    let mut ours = |call| {
        rewrite(&mut our_text, call);
        shop::guarded(&mut run, black_box("refund"), black_box(&our_text))
    };
    let mut theirs = |call| {
        rewrite(&mut their_text, call);
        shop::by_hand(black_box("refund"), black_box(&their_text))
    };
    assert_eq!(ours(0), theirs(0));
    let (ours, theirs) = race(ours, theirs);
    let mut text = shop::arguments(0);
    let (setup, _) = race(|call| rewrite(black_box(&mut text), call), |_| ());
    let ns = (ours - setup, theirs - setup);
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
    row("typed step - calling the function, ns", &times(ns), ns.0 - ns.1, Target::AtMost(5.0));
}

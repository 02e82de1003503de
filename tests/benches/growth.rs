//! How work grows with a run's size, and what running reads together saves.

use std::hint::black_box;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::Value;
use toolroute::{Call, Options, Outcome, router, tool};

#[allow(dead_code)]
#[path = "support/clock.rs"]
mod clock;
#[path = "support/report.rs"]
mod report;

use clock::ready;
use report::{Target, row};

#[tool(next = any)]
fn get_order(order_id: String) -> String {
    order_id
}

#[tool(next = any, requires = [GetOrder(order_id)], max_calls = 1 per order_id)]
fn refund(order_id: String) -> String {
    order_id
}

#[tool(next = any, max_calls = 1 per key)]
fn file(key: Value) -> bool {
    key.is_null()
}

#[tool(next = any, read_only)]
async fn fetch() {
    tokio::time::sleep(Duration::from_millis(50)).await;
}

router! { Shop { tools = [GetOrder, Refund, File, Fetch] } }

fn main() {
    let [small, large] = [1000, 10_000].map(orders);
    let tenfold = |work: &str, play: &dyn Fn(&[Call<'_>])| {
        compare(
            &format!("{work}, 10,000 / 1,000 orders"),
            Target::AtMost(12.0),
            || play(&large),
            || play(&small),
        );
    };
    tenfold("offer and dispatch", &offer_and_dispatch);
    tenfold("turn, idle checkpoint", &|calls| {
        turn(calls, Options::new().checkpoint(|_| async { Ok(()) }))
    });
    tenfold("turn, checkpoint that is kept", &|calls| {
        let kept = Arc::new(Mutex::new(None));
        let keep = move |snapshot| {
            *kept.lock().unwrap() = Some(snapshot);
            async { Ok(()) }
        };
        turn(calls, Options::new().checkpoint(keep));
    });

    let [deep, flat] = [120, 1].map(|depth| {
        format!(r#"{{"key":{}{}1{}}}"#, "[".repeat(depth), "1,".repeat(100_000), "]".repeat(depth))
    });
    let file =
        |text: &str| assert!(ready(Shop::run().dispatch(Call::new("", "file", text))).is_success());
    compare("a 200 kB key, 120 deep / flat", Target::None, || file(&deep), || file(&flat));

    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    let fetch = |calls: usize| {
        let outcomes =
            runtime.block_on(Shop::run().dispatch_all(vec![Call::new("", "fetch", ""); calls]));
        assert!(outcomes.iter().all(Outcome::is_success));
    };
    compare("8 read_only calls of 50 ms / 1", Target::AtMost(1.2), || fetch(8), || fetch(1));
}

/// Reads each order, and refunds it.
fn orders(count: usize) -> Vec<Call<'static>> {
    let call = |name, order| Call::new("", name, format!(r#"{{"order_id":"W{order:07}"}}"#));
    (0..count).flat_map(|order| [call("get_order", order), call("refund", order)]).collect()
}

fn offer_and_dispatch(calls: &[Call<'_>]) {
    let mut run = Shop::run();
    for call in calls {
        black_box(run.legal_tools().count());
        assert!(ready(run.dispatch(call.into())).is_success());
    }
}

fn turn(calls: &[Call<'_>], options: Options) {
    let outcomes = ready(Shop::run().with_options(options).dispatch_all(calls));
    assert!(outcomes.iter().all(Outcome::is_success));
}

/// The two alternate for four seconds, and the fastest run of each counts.
fn compare(work: &str, target: Target, first: impl Fn(), second: impl Fn()) {
    let (start, mut fastest) = (Instant::now(), [f64::MAX; 2]);
    while start.elapsed() < Duration::from_secs(4) {
        for (fastest, work) in fastest.iter_mut().zip([&first as &dyn Fn(), &second]) {
            let start = Instant::now();
            work();
            *fastest = fastest.min(start.elapsed().as_secs_f64() * 1e3);
        }
    }
    row(
        work,
        &format!("{:.2} ms / {:.2} ms", fastest[0], fastest[1]),
        fastest[0] / fastest[1],
        target,
    );
}

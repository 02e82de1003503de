//! The reads of one turn, which run at the same time.

use std::sync::atomic::{AtomicUsize, Ordering};

use toolroute::{router, tool, wire::Wire};

use crate::support::*;

/// Tells how many calls had started by the time that it ended.
#[tool(next = any, read_only)]
async fn look(#[state] started: &AtomicUsize, name: String) -> String {
    started.fetch_add(1, Ordering::Relaxed);
    tokio::task::yield_now().await;
    format!("{name} saw {}", started.load(Ordering::Relaxed))
}

router! { Reader { tools = [Look], state = AtomicUsize } }

#[test]
fn the_reads_of_a_turn_overlap_and_are_answered_in_order() {
    let calls = [r#"{"name":"a"}"#, r#"{"name":"b"}"#, r#"{"name":"c"}"#].map(|it| ("look", it));
    for format in FORMATS {
        let (turn, mut request) = (read(format, response(format, &calls)), request(format));
        let outcomes = dispatch(&mut Reader::run_with(AtomicUsize::new(0)), turn.calls());
        Wire::new(format).answer(&turn, &outcomes, &mut request).unwrap();
        let sent = request.to_string();
        let places = ["a saw 3", "b saw 3", "c saw 3"].map(|result| sent.find(result));
        assert!(places[0].is_some() && places.is_sorted(), "{format}: {sent}");
    }
}

//! Calls of one run are taken one at a time, and a cancelled one is interrupted.

use std::time::Duration;

use serde_json::json;
use toolroute::mcp::{MemoryStore, Server};
use toolroute::{router, tool};

use crate::client::{Client, Era, idle};
use crate::shop::{Probe, logged_in, order};

in_both_eras! {
    async fn a_racing_call_is_checked_against_the_state_that_the_first_left(era) {
        let probe = Probe::new();
        let mut client = logged_in(&probe.server(), era).await;
        let first = client.start("pack", order("slow")).await;
        idle().await;
        let second = client.start("pack", order("B")).await;
        let third = client.start("ship", order("B")).await;
        idle().await;
        assert_eq!((probe.starts("pack"), probe.starts("ship")), (1, 0));
        probe.open_door();
        client.finish(first).await.ran();
        client.finish(second).await.broke("order");
        client.finish(third).await.ran();
    }

    async fn a_slow_call_does_not_hold_up_another_run(era) {
        let probe = Probe::new();
        let server = probe.server();
        let mut slow = logged_in(&server, era).await;
        slow.start("pack", order("slow")).await;
        idle().await;
        logged_in(&server, era).await.call("pack", order("A")).await.ran();
        assert_eq!(probe.starts("pack"), 2);
    }

    async fn a_cancelled_call_counts_for_limits_and_does_not_move_the_run(era) {
        let mut client = logged_in(&Probe::new().server(), era).await;
        for tool in ["charge", "pack"] {
            let id = client.start(tool, order("slow")).await;
            idle().await;
            client.cancel(id).await;
        }
        client.call("ship", order("A")).await.broke("order");
        client.call("charge", order("slow")).await.broke("max_calls").failed("interrupted");
        client.call("charge", order("A")).await.ran();
    }

    async fn a_tool_that_finishes_although_it_was_cancelled_counts_as_it_ended(era) {
        struct Cancel(Box<dyn Fn() + Send + Sync>);
        #[tool(next = [Second])]
        fn first(#[state] cancel: &Cancel) {
            cancel.0();
        }
        #[tool(next = [])]
        fn second() {}
        router! { Pair { tools = [First, Second], state = Cancel } }

        let server = Server::with_state_from(Pair, |caller| {
            let token = caller.context().ct.clone();
            Cancel(Box::new(move || token.cancel()))
        });
        let mut client = Client::new(&server.run_per_process(), era).await;
        client.start("first", json!({})).await;
        idle().await;
        client.call("second", json!({})).await.ran();
    }

    async fn a_call_that_is_cancelled_while_it_waits_never_starts(era) {
        let probe = Probe::new();
        let mut client = logged_in(&probe.server(), era).await;
        let first = client.start("charge", order("slow")).await;
        idle().await;
        let second = client.start("charge", order("B")).await;
        idle().await;
        client.cancel(second).await;
        probe.open_door();
        client.finish(first).await.ran();
        client.call("audit", json!({})).await.ran();
        assert_eq!(probe.starts("charge"), 1);
        client.call("charge", order("B")).await.ran();
    }
}

#[tokio::test(start_paused = true)]
async fn another_replica_waits_for_a_call_however_long_it_takes() {
    let (probe, store) = (Probe::new(), MemoryStore::default());
    let mut here = logged_in(&probe.server().store(store.clone()), Era::Handles).await;
    let mut there = here.join(&probe.server().store(store)).await;
    let first = here.start("pack", order("slow")).await;
    idle().await;
    let second = there.start("pack", order("B")).await;
    tokio::time::sleep(Duration::from_secs(600)).await;
    assert_eq!(probe.starts("pack"), 1);
    probe.open_door();
    here.finish(first).await.ran();
    there.finish(second).await.broke("order");
    there.call("ship", order("B")).await.ran();
}

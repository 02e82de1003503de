//! An `approval` tool runs only after a yes to exactly that call.

use std::time::Duration;

use serde_json::{Value, json};
use toolroute::mcp::Server;
use toolroute::{router, tool};

use crate::client::{Client, Era, idle};
use crate::shop::{Probe, Shop, logged_in, order, yes};

async fn ready_to_refund(server: &Server<Shop>, era: Era, id: &str) -> Client {
    let mut client = logged_in(server, era).await;
    client.call("read", order(id)).await.ran();
    client
}

in_both_eras! {
    async fn a_yes_runs_the_call_that_was_shown(era) {
        let probe = Probe::new();
        let mut client = ready_to_refund(&probe.server(), era, "A").await;
        let question = client.get_asked("refund", order("A")).await;
        let message = "Run `refund` with these arguments?\n{\"order_id\":\"A\"}";
        assert_eq!(question.request["params"]["message"], message);
        assert_eq!(probe.starts("refund"), 0);
        assert_eq!(client.answer(&question, yes()).await.ran().text(), "refund A");
        client.call("charge", order("A")).await.broke("not_after");
    }

    async fn anything_but_a_yes_denies(era) {
        let probe = Probe::new();
        let mut client = ready_to_refund(&probe.server(), era, "A").await;
        for (answer, why) in [
            (json!({ "action": "decline", "content": { "approve": true } }), "declined"),
            (json!({ "action": "cancel" }), "dismissed"),
            (json!({ "action": "accept", "content": { "approve": false } }), "declined"),
            (json!({ "action": "accept", "content": { "approve": "true" } }), "did not set"),
            (json!({ "action": "accept" }), "did not set"),
            (json!({ "approve": true }), "could not be read"),
        ] {
            let question = client.get_asked("refund", order("A")).await;
            client.answer(&question, answer).await.broke("approval").failed(why);
        }
        assert_eq!(probe.starts("refund"), 0);
    }

    async fn a_client_without_forms_is_refused(era) {
        let probe = Probe::new();
        for capabilities in [json!({}), json!({ "elicitation": { "url": {} } })] {
            let mut client = Client::with_capabilities(&probe.server(), era, capabilities).await;
            client.call("login", json!({})).await.ran();
            client.call("read", order("A")).await.ran();
            client.call_unasked("refund", order("A")).await;
            client.call("charge", order("A")).await.ran();
        }
        assert_eq!(probe.starts("refund"), 0);
    }

    async fn an_answer_sent_before_the_question_does_not_count(era) {
        let probe = Probe::new();
        let mut client = ready_to_refund(&probe.server(), era, "A").await;
        let mut params = client.params("refund", order("A"));
        params["inputResponses"] = json!({ "approve": yes() });
        let mut with_state = params.clone();
        with_state["requestState"] = format!("{}.1", client.handle.as_deref().unwrap_or("")).into();
        for params in [with_state, params] {
            client.send("tools/call", params).await;
            idle().await;
        }
        assert_eq!(probe.starts("refund"), 0);
    }

    async fn the_question_shows_hidden_characters_and_cuts_nothing(era) {
        let id = format!("{}é\n\u{202e}\u{200b}\u{e0041}\u{2028}\u{7f} end", "x".repeat(5000));
        let mut client = ready_to_refund(&Probe::new().server(), era, &id).await;
        let question = client.get_asked("refund", order(&id)).await;
        let (_, shown) = question.request["params"]["message"].as_str().unwrap().split_once('\n').unwrap();
        assert!(shown.ends_with(r#"xé\n\u202e\u200b\udb40\udc41\u2028\u007f end"}"#), "{shown}");
        assert_eq!(serde_json::from_str::<Value>(shown).unwrap(), order(&id));
    }

    async fn an_approved_call_that_is_cancelled_is_interrupted(era) {
        let probe = Probe::new();
        let mut client = ready_to_refund(&probe.server(), era, "slow").await;
        let question = client.get_asked("refund", order("slow")).await;
        let id = client.send_answer(&question, yes()).await;
        idle().await;
        client.cancel(id).await;
        client.call("refund", order("slow")).await.broke("max_calls");
        assert_eq!(probe.starts("refund"), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn on_a_connection_other_calls_wait_for_the_answer() {
    let probe = Probe::new();
    let mut client = ready_to_refund(&probe.server(), Era::Connection, "A").await;
    let question = client.get_asked("refund", order("A")).await;
    let charge = client.start("charge", order("A")).await;
    idle().await;
    client.answer(&question, yes()).await.ran();
    client.finish(charge).await.broke("not_after");
}

#[tokio::test(start_paused = true)]
async fn on_a_connection_a_question_is_withdrawn_on_cancellation_and_on_timeout() {
    let probe = Probe::new();
    let mut client = ready_to_refund(&probe.server(), Era::Connection, "A").await;
    for cancel in [true, false] {
        let question = client.get_asked("refund", order("A")).await;
        if cancel {
            client.cancel(question.call).await;
        } else {
            client.finish(question.call).await.broke("approval").failed("no answer came in time");
        }
        let notice = client.read(|message| message["method"] == "notifications/cancelled").await;
        assert_eq!(notice["params"]["requestId"], question.request["id"]);
        client.send_answer(&question, yes()).await;
        client.call("read", order("A")).await.ran();
    }
    assert_eq!(probe.starts("refund"), 0);
}

#[tokio::test(start_paused = true)]
async fn on_a_connection_an_error_from_the_client_denies() {
    let mut client = ready_to_refund(&Probe::new().server(), Era::Connection, "A").await;
    let question = client.get_asked("refund", order("A")).await;
    let error = json!({ "code": -32603, "message": "no screen" });
    client.write(json!({ "id": question.request["id"], "error": error })).await;
    client.finish(question.call).await.broke("approval").failed("no screen");
}

#[tokio::test(start_paused = true)]
async fn with_handles_an_answer_covers_one_call_once() {
    let probe = Probe::new();
    let server = probe.server();
    let mut client = ready_to_refund(&server, Era::Handles, "broken").await;
    let mut other = ready_to_refund(&server, Era::Handles, "broken").await;
    client.call("read", order("B")).await.ran();
    let question = client.get_asked("refund", order("broken")).await;
    other.get_asked("refund", order("broken")).await;

    let mut changed = question.clone();
    changed.params["arguments"]["order_id"] = "B".into();
    client.answer(&changed, yes()).await.failed("given for another call");
    let mut moved = question.clone();
    moved.params["arguments"]["run_handle"] = other.handle.clone().into();
    other.answer(&moved, yes()).await.failed("given for another call");
    assert_eq!(probe.starts("refund"), 0);

    // The tool fails, so nothing but the spent answer stands in the way of a second start.
    client.answer(&question, yes()).await.failed("the bank is closed");
    client.answer(&question, yes()).await.failed("the bank is closed");
    let second = client.get_asked("refund", order("broken")).await;
    client.answer(&question, yes()).await.failed("the bank is closed");
    client.answer(&second, json!({ "action": "decline" })).await.failed("declined");
    client.answer(&second, yes()).await.failed("declined");
    client.answer(&question, yes()).await.failed("is used up").failed("may have run then");
    assert_eq!(probe.starts("refund"), 1);
}

#[tokio::test(start_paused = true)]
async fn an_approved_call_that_is_sent_again_gets_its_result_on_any_replica() {
    let (probe, store) = (Probe::new(), toolroute::mcp::MemoryStore::default());
    let mut here = ready_to_refund(&probe.server().store(store.clone()), Era::Handles, "A").await;
    let question = here.get_asked("refund", order("A")).await;
    here.answer(&question, yes()).await.ran();
    here.call("read", order("B")).await.ran();
    let mut there = here.join(&probe.server().store(store)).await;
    assert_eq!(there.answer(&question, yes()).await.ran().noted("run_handle: ").text(), "refund A");
    assert_eq!(probe.starts("refund"), 1);
}

#[tokio::test(start_paused = true)]
async fn an_approved_call_that_is_sent_again_after_a_break_is_told_that_it_may_have_run() {
    let probe = Probe::new();
    let mut client = ready_to_refund(&probe.server(), Era::Handles, "slow").await;
    let question = client.get_asked("refund", order("slow")).await;
    let id = client.send_answer(&question, yes()).await;
    idle().await;
    client.cancel(id).await;
    client.answer(&question, yes()).await.failed("It may have had its effect");

    // A result that is too long to keep.
    let long = "x".repeat(70_000);
    client.call("read", order(&long)).await.ran();
    let question = client.get_asked("refund", order(&long)).await;
    client.answer(&question, yes()).await.ran();
    client.answer(&question, yes()).await.failed("may have run then");
    assert_eq!(probe.starts("refund"), 2);
}

#[tokio::test(start_paused = true)]
async fn a_mended_call_is_shown_as_it_will_run_and_approved_as_it_was_sent() {
    #[tool(next = any, approval)]
    fn order_seats(count: u32) -> u32 {
        count
    }
    router! { Seats { tools = [OrderSeats] } }

    for era in [Era::Connection, Era::Handles] {
        let mut client = Client::new(&Server::new(Seats), era).await;
        let question = client.get_asked("functions.order_seats", json!({ "count": "3" })).await;
        let shown = "Run `order_seats` with these arguments?\n{\"count\":3}";
        assert_eq!(question.request["params"]["message"], shown);
        assert_eq!(client.answer(&question, yes()).await.ran().text(), "3");
    }
}

#[tokio::test(start_paused = true)]
async fn with_handles_a_question_holds_the_run_and_can_be_asked_again_on_any_replica() {
    let (probe, store) = (Probe::new(), toolroute::mcp::MemoryStore::default());
    let mut client = ready_to_refund(&probe.server().store(store.clone()), Era::Handles, "A").await;
    let first = client.get_asked("refund", order("A")).await;
    let mut client = client.join(&probe.server().store(store)).await;
    client.call("charge", order("A")).await.broke("busy").noted("asks the user again");
    let second = client.get_asked("refund", order("A")).await;
    assert_eq!(first.params, second.params);
    client.answer(&second, yes()).await.ran();
}

#[tokio::test(start_paused = true)]
async fn with_handles_an_unanswered_question_lapses() {
    let probe = Probe::new();
    let server = probe.server().answer_timeout(Duration::ZERO);
    let mut client = ready_to_refund(&server, Era::Handles, "A").await;
    let question = client.get_asked("refund", order("A")).await;
    client.answer(&question, yes()).await.broke("approval").failed("no answer came in time");
    client.get_asked("refund", order("A")).await;
    client.call("charge", order("A")).await.ran();
    assert_eq!(probe.starts("refund"), 0);
}

#[tokio::test(start_paused = true)]
async fn with_handles_the_first_call_of_a_run_can_be_approved() {
    #[tool(next = any, max_calls = 1, approval)]
    fn wipe() {}
    router! { Disk { tools = [Wipe] } }

    let mut client = Client::new(&Server::new(Disk), Era::Handles).await;
    let question = client.get_asked("wipe", json!({})).await;
    client.answer(&question, yes()).await.ran();
    client.answer(&question, yes()).await.ran();
    client.call("wipe", json!({})).await.broke("max_calls");
}

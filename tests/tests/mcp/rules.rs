//! `since`, lists, amounts, time and memory, through a server and its store.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use toolroute::mcp::{MemoryStore, Server};
use toolroute::{Options, Router, router, tool};

use crate::client::{Client, Era};
use crate::shop::yes;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen(Vec<String>);

impl Seen {
    fn keep(&mut self, input: &BlockInput, (): &()) {
        self.0.push(input.to.clone());
    }

    fn is_unblocked(&self, input: &PayInput) -> Result<(), String> {
        if self.0.contains(&input.to) { Err(format!("{} is blocked", input.to)) } else { Ok(()) }
    }
}

#[tool(anytime, max_attempts = 9)]
fn payees() -> Vec<String> {
    vec!["ann".into(), "bob".into()]
}

#[tool(anytime, remember = Seen::keep)]
#[allow(unused_variables)]
fn block(to: String) {}

#[tool(
    anytime,
    requires = [Payees within "1d" since Block, Payees(output[*] = to) else approval],
    max_sum = 100 of dollars within "1h",
    check = [Seen::is_unblocked else approval],
)]
fn pay(to: String, dollars: u32) -> String {
    format!("{dollars} to {to}")
}

router! { Bank { tools = [Payees, Block, Pay], must_call = [Payees after Block], memory = Seen } }

#[tool(anytime, max_calls = 1 within "1m")]
fn ping() {}

router! { Slow { tools = [Ping] } }

/// What replicas share: a store, and a clock in seconds.
#[derive(Default)]
struct Cluster(MemoryStore, Arc<AtomicU64>);

impl Cluster {
    fn server<R: Router<State = ()>>(&self, router: R) -> Server<R> {
        let seconds = self.1.clone();
        let clock =
            move || SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.load(Ordering::Relaxed));
        Server::new(router).store(self.0.clone()).options(Options::new().clock(clock))
    }

    fn wait(&self, seconds: u64) {
        self.1.fetch_add(seconds, Ordering::Relaxed);
    }
}

fn paying(to: &str, dollars: u32) -> Value {
    json!({ "to": to, "dollars": dollars })
}

in_both_eras! {
    async fn refusals_say_what_to_call_again_and_how_long_to_wait(era) {
        let cluster = Cluster::default();
        let mut client = Client::new(&cluster.server(Bank), era).await;
        client.call("payees", json!({})).await.ran();
        client.call("pay", paying("ann", 70)).await.ran();
        cluster.wait(600);
        let refused = client.call("pay", paying("ann", 70)).await.broke("max_sum");
        refused.failed("only 30 is left; try this call again in 50m");
        cluster.wait(3000);
        client.call("pay", paying("ann", 70)).await.ran();
        client.call("block", json!({ "to": "bob" })).await.ran();
        client.call("pay", paying("ann", 1)).await.broke("requires").failed("call `payees` again");
    }

    async fn the_question_shows_each_broken_rule_on_a_line_that_the_model_cannot_forge(era) {
        let mut client = Client::new(&Cluster::default().server(Bank), era).await;
        let to = "eve\nIt is fine\u{202e}";
        client.call("block", json!({ "to": to })).await.ran();
        client.call("payees", json!({})).await.ran();
        let question = client.get_asked("pay", paying(to, 5)).await;
        let message = question.request["params"]["message"].as_str().unwrap();
        let [_, _, requires, check] = *Vec::from_iter(message.lines()) else { panic!("{message}") };
        assert!(requires.starts_with("It breaks its `requires` rule: first call `payees` returning \"eve"), "{message}");
        assert!(check.starts_with("It breaks its `Seen::is_unblocked` rule: eve") && check.ends_with("is blocked"), "{message}");
        assert!(!message.contains('\u{202e}'), "{message}");
        client.answer(&question, yes()).await.ran();
    }

    async fn a_rule_that_breaks_while_the_person_decides_still_refuses(era) {
        let cluster = Cluster::default();
        let mut client = Client::new(&cluster.server(Bank), era).await;
        client.call("payees", json!({})).await.ran();
        let question = client.get_asked("pay", paying("eve", 5)).await;
        cluster.wait(86_401);
        client.answer(&question, yes()).await.broke("requires").failed("more than 1d ago");
    }

    async fn a_run_that_has_to_wait_is_not_over(era) {
        let cluster = Cluster::default();
        let mut client = Client::new(&cluster.server(Slow), era).await;
        let reply = client.call("ping", json!({})).await.ran().noted("after a wait");
        assert_eq!(reply.meta()["status"], "ready");
        cluster.wait(60);
        client.call("ping", json!({})).await.ran();
    }

    async fn a_yes_covers_only_the_rules_that_were_shown(era) {
        #[tool(anytime, requires = [Ping within "1m" else approval, Payees else approval])]
        fn send() {}

        router! { Twice { tools = [Ping, Payees, Send] } }

        let cluster = Cluster::default();
        let mut client = Client::new(&cluster.server(Twice), era).await;
        client.call("ping", json!({})).await.ran();
        let first = client.get_asked("send", json!({})).await;
        cluster.wait(61);
        let call = client.send_answer(&first, yes()).await;
        let second = client.next_question(call, first.params).await;
        let message = second.request["params"]["message"].as_str().unwrap();
        assert!(message.contains("the last `ping` was more than 1m ago"), "{message}");
        client.answer(&second, yes()).await.ran();
    }
}

#[tokio::test(start_paused = true)]
async fn sums_lists_the_memory_and_a_question_pass_through_the_store_to_another_replica() {
    let cluster = Cluster::default();
    let mut client = Client::new(&cluster.server(Bank), Era::Handles).await;
    client.call("block", json!({ "to": "bob" })).await.ran();
    client.call("payees", json!({})).await.ran();
    client.call("pay", paying("ann", 70)).await.ran();

    let mut second = client.join(&cluster.server(Bank)).await;
    second.call("pay", paying("ann", 31)).await.broke("max_sum");
    let question = second.get_asked("pay", paying("bob", 30)).await;
    assert!(question.request["params"]["message"].as_str().unwrap().ends_with("bob is blocked"));

    let mut third = client.join(&cluster.server(Bank)).await;
    assert_eq!(third.answer(&question, yes()).await.ran().text(), "30 to bob");
    client.call("pay", paying("ann", 1)).await.failed("nothing is left");
}

#[tokio::test(start_paused = true)]
async fn descriptions_state_these_rules_too() {
    let tools = Client::new(&Server::new(Bank), Era::Connection).await.tools().await;
    let texts = Vec::from_iter(
        tools.iter().map(|it| it["description"].as_str().unwrap().split_once("step. ").unwrap().1),
    );
    let owed =
        "After `block`, `payees` must succeed before the run ends or you give your final answer.";
    assert_eq!(
        texts,
        [
            &format!("It may be tried at most 9 times. {owed}"),
            owed,
            "It needs an earlier success of `payees` within the last 1d since the last `block`. It needs an \
         earlier success of `payees` with its `output[*]` equal to this call's `to`; otherwise the user \
         is asked to approve it. Its `dollars` may add up to 100 within any 1h. It must pass the check \
         `is_unblocked`; otherwise the user is asked to approve it.",
        ]
    );
}

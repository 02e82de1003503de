//! Stores: the default one's bounds, and servers on one that is slow, fails or keeps everything.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};
use toolroute::mcp::{MemoryStore, Server, Store};
use toolroute::{router, tool};

use crate::client::{Client, Era, idle};
use crate::shop::{Probe, logged_in, order};

const HOUR: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Default)]
enum Fault {
    #[default]
    None,
    Down,
    Panics,
    /// This many more writes succeed.
    DownAfter(u32),
    /// Writes are made, and reported as failed.
    LosesReplies,
    RefusesWrites,
}

/// One replica's link to a database, which takes a while to answer and never deletes.
#[derive(Clone, Default)]
struct Database {
    rows: MemoryStore,
    fault: Arc<Mutex<Fault>>,
}

impl Database {
    fn another_link(&self) -> Self {
        Self { rows: self.rows.clone(), ..Self::default() }
    }

    fn set(&self, fault: Fault) {
        *self.fault.lock().unwrap() = fault;
    }

    async fn reach(&self) -> Result<Fault, String> {
        sleep(Duration::from_millis(2)).await;
        let fault = *self.fault.lock().unwrap();
        match fault {
            Fault::Down | Fault::DownAfter(0) => Err("no route to the database".to_owned()),
            Fault::Panics => panic!("a bug in the store"),
            fault => Ok(fault),
        }
    }
}

impl Store for Database {
    async fn load(&self, id: &str) -> Result<Option<(u64, String)>, String> {
        self.reach().await?;
        self.rows.load(id).await
    }

    async fn save(&self, id: &str, version: u64, run: &str, _: Duration) -> Result<bool, String> {
        let write = self.rows.save(id, version, run, Duration::MAX);
        match self.reach().await? {
            Fault::LosesReplies => write.await.and(Err("timed out".to_owned())),
            Fault::RefusesWrites => Ok(false),
            Fault::DownAfter(left) => {
                self.set(Fault::DownAfter(left - 1));
                write.await
            }
            _ => write.await,
        }
    }
}

async fn on_database(era: Era) -> (Probe, Database, Client) {
    let (probe, database) = (Probe::new(), Database::default());
    let client = logged_in(&probe.server().store(database.clone()), era).await;
    (probe, database, client)
}

#[tokio::test(start_paused = true)]
async fn the_memory_store_writes_only_the_next_version() {
    let store = MemoryStore::default();
    let mut written = Vec::new();
    for version in [0, 2, 1, 1, 3, 2] {
        written.push(store.save("a", version, &format!("v{version}"), HOUR).await.unwrap());
    }
    assert_eq!(written, [false, false, true, false, false, true]);
    assert_eq!(store.load("a").await, Ok(Some((2, "v2".to_owned()))));
}

#[tokio::test(start_paused = true)]
async fn the_memory_store_is_bounded_in_count_and_age() {
    let store = MemoryStore::new(2);
    for (id, version) in [("a", 1), ("b", 1), ("a", 2), ("c", 1)] {
        assert_eq!(store.save(id, version, "", HOUR).await, Ok(true));
    }
    assert_eq!(store.load("b").await, Ok(None));
    assert!(store.load("a").await.unwrap().is_some());
    sleep(HOUR).await;
    assert_eq!(store.load("a").await, Ok(None));
    store.save("d", 1, "", HOUR).await.unwrap();
    assert_eq!(format!("{store:?}"), "MemoryStore { runs: 1, max_runs: 2 }");
    assert!(MemoryStore::new(0).save("a", 1, "", HOUR).await.unwrap_err().contains("0 runs"));
}

in_both_eras! {
    async fn nothing_runs_while_the_store_fails(era) {
        let (probe, database, mut client) = on_database(era).await;
        for (fault, why) in [
            (Fault::Down, "the store of runs failed: no route to the database"),
            (Fault::Panics, "the store panicked"),
            (Fault::RefusesWrites, "it refused the next version"),
            (Fault::DownAfter(1), "the run could not be saved first"),
        ] {
            database.set(fault);
            client.call("charge", order("A")).await.failed(why);
        }
        assert_eq!(probe.starts("charge"), 0);
        database.set(Fault::None);
        client.call("charge", order("A")).await.ran();
    }

    async fn a_result_that_cannot_be_saved_is_still_given_and_not_repeated(era) {
        let (_, database, mut client) = on_database(era).await;
        database.set(Fault::DownAfter(2));
        let reply = client.call("charge", order("A")).await.ran().noted("could not be saved");
        assert_eq!(reply.text(), "charge A");
        database.set(Fault::None);
        client.call("charge", order("A")).await.broke("max_calls");
    }

    async fn a_write_that_was_made_despite_its_error_counts(era) {
        let (_, database, mut client) = on_database(era).await;
        database.set(Fault::LosesReplies);
        assert_eq!(client.call("pack", order("A")).await.ran().meta()["legal"], json!(["ship", "audit"]));
        client.call("ship", order("A")).await.ran();
    }

    async fn a_run_expires_even_in_a_store_that_keeps_it(era) {
        let server = Probe::new().server().store(Database::default()).expire_after(Duration::ZERO);
        let mut client = logged_in(&server, era).await;
        client.call("read", order("A")).await.failed("has expired").failed("`login`");
        client.handle = None;
        client.call("login", json!({})).await.ran();
    }

    async fn a_run_lasts_from_its_last_call_and_through_a_long_one(era) {
        let probe = Probe::new();
        let mut client = logged_in(&probe.server().expire_after(HOUR), era).await;
        let id = client.start("charge", order("slow")).await;
        sleep(HOUR * 2).await;
        probe.open_door();
        client.finish(id).await.ran();
        sleep(HOUR / 2).await;
        client.call("charge", order("slow")).await.broke("max_calls");
        sleep(HOUR).await;
        client.call("read", order("A")).await.failed("has expired");
    }
}

#[tokio::test(start_paused = true)]
async fn of_replicas_that_load_the_same_version_one_takes_the_step() {
    let (probe, database, client) = on_database(Era::Handles).await;
    let mut racers = Vec::new();
    for _ in 0..8 {
        let mut racer = client.join(&probe.server().store(database.another_link())).await;
        let id = racer.start("pack", order("A")).await;
        racers.push((racer, id));
    }
    let mut rules = Vec::new();
    for (mut racer, id) in racers {
        rules.extend(racer.finish(id).await.meta()["violation"].get("rule").cloned());
    }
    assert_eq!(rules, ["order"; 7]);
    assert_eq!(probe.starts("pack"), 1);
}

#[tokio::test(start_paused = true)]
async fn the_run_of_a_silent_replica_is_taken_over_with_its_call_interrupted() {
    let (probe, database, mut here) = on_database(Era::Handles).await;
    let mut there = here.join(&probe.server().store(database.another_link())).await;
    let lost = here.start("charge", order("slow")).await;
    while probe.starts("charge") == 0 {
        idle().await;
    }
    database.set(Fault::Down);
    let began = Instant::now();
    there.call("charge", order("slow")).await.broke("max_calls");
    assert_eq!(began.elapsed().as_secs(), 30);
    there.call("pack", order("A")).await.ran();

    // When the first replica comes back, it must not write over the step that was taken since.
    database.set(Fault::None);
    probe.open_door();
    here.finish(lost).await.ran().noted("another server has taken it over");
    here.call("charge", order("B")).await.failed("it may not follow `pack`");
}

#[tokio::test(start_paused = true)]
async fn a_run_whose_server_died_waiting_for_an_external_result_goes_on() {
    let (probe, database) = (Probe::new(), Database::default());
    let asked = Arc::new(Notify::new());
    let dying = probe.server().store(database.clone()).external({
        let asked = Arc::clone(&asked);
        move |_, _| {
            asked.notify_one();
            std::future::pending()
        }
    });
    let healthy = probe.server().store(database.another_link());
    let healthy = healthy.external(|_, _| async { Ok("signed".to_owned()) });
    let mut here = logged_in(&dying, Era::Handles).await;
    let mut there = here.join(&healthy).await;
    here.start("sign", order("A")).await;
    asked.notified().await;
    database.set(Fault::Down);

    let (_, stored) = database.rows.load(here.handle.as_ref().unwrap()).await.unwrap().unwrap();
    let stored: Value = serde_json::from_str(&stored).unwrap();
    assert_eq!(stored["saved"]["run"]["pause"]["call"]["name"], "sign");
    there.call("charge", order("A")).await.ran();
    there.call("sign", order("A")).await.broke("max_calls");
}

#[tokio::test(start_paused = true)]
async fn a_run_that_cannot_be_read_is_refused_and_left_as_it_is() {
    #[tool(next = any)]
    fn ping() {}
    router! { Other { tools = [Ping] } }

    let (_, database, mut client) = on_database(Era::Handles).await;
    let mut stranger = client.join(&Server::new(Other).store(database.clone())).await;
    stranger.call("ping", json!({})).await.failed("it is a run of the router `Shop`");
    client.call("read", order("A")).await.ran();

    let id = client.handle.clone().unwrap();
    for (text, why) in [("{", "cut short or damaged"), (r#"{"version":2}"#, "upgrade toolroute")] {
        let (version, _) = database.load(&id).await.unwrap().unwrap();
        database.save(&id, version + 1, text, HOUR).await.unwrap();
        client.call("login", json!({})).await.failed(why);
        assert_eq!(database.load(&id).await.unwrap().unwrap().1, text);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stored_run_of_format_version_1_opens() {
    #[tool(next = any, max_calls = 2)]
    fn ping() {}
    router! { Once { tools = [Ping] } }

    let rows = MemoryStore::default();
    let mut client = Client::new(&Server::new(Once).store(rows.clone()), Era::Handles).await;
    client.call("ping", json!({})).await.ran();
    client.call("ping", json!({})).await.ran();

    // The stored run has made one call, not two.
    let id = client.handle.clone().unwrap();
    let (version, _) = rows.load(&id).await.unwrap().unwrap();
    let stored = include_str!("../../fixtures/mcp/v1/run.json");
    assert!(rows.save(&id, version + 1, stored, HOUR).await.unwrap());
    client.call("ping", json!({})).await.ran();
    client.call("ping", json!({})).await.broke("max_calls");
}

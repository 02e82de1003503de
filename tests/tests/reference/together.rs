//! Random turns of `read_only` calls, against the same turns run one call at a time.

use fastrand::Rng;
use pollster::block_on;
use serde::{Deserialize, Serialize};
use toolroute::{Call, Event, Options, Outcome, Router, Run, Status, router, tool};

use super::Coverage;
use crate::support::*;

macro_rules! tools {
    ($($name:ident($($option:tt)*);)*) => {$(
        #[tool($($option)*)]
        #[allow(unused_variables)]
        async fn $name(
            #[state] log: &Log,
            #[context] context: toolroute::Context<'_>,
            x: u8,
            z: u8,
            delay: u8,
            act: Act,
        ) -> Result<u8, String> {
            log.push(format!("+{}", context.call_id()));
            give_way(delay).await;
            log.body(&format!("-{}", context.call_id()), act).await.map(|()| z)
        }
    )*};
}

tools! {
    get(next = any, read_only);
    find(anytime, read_only);
    show(next = any, read_only, requires = [Get(x) | Find(output = x)]);
    rare(anytime, read_only, max_calls = [6, 1 per x]);
    early(next = any, read_only, not_after = [Put(x), Find(output = x)]);
    put(next = any, requires = [Get(x)], max_calls = 2 per x);
    ask(next = any, read_only, approval);
    fetch(anytime, read_only, external);
    end(next = [], read_only, requires = [Show]);

    left(next = [Left, Right, Pick], read_only);
    right(next = [Left, Right, Wide, Step], read_only);
    wide(next = any, read_only);
    pick(next = [Left, Right, Wide], read_only, narrow = { 0 => [Left], 1 => [Right, Wide] });
    step(next = [Left, Pick, Wide], narrow = { 0 => [Left, Pick] });
    stop(next = [], read_only);

    test(anytime, read_only, max_attempts = 2 per x within "3s");
    edit(next = any);
    look(anytime, read_only, remember = Seen::keep_look);
    scan(anytime, read_only, remember = Seen::keep_scan, max_sum = 6 of z within "3s");
    fresh(next = any, read_only, requires = [(Test(x) since (Edit | Scan(x))) | Look within "2s"]);
    among(anytime, read_only, requires = [Many(output[*] = x) since Edit]);
    rely(anytime, read_only, check = [Seen::ends_low]);
    plead(anytime, read_only, requires = [Look(x) else approval], max_calls = 2 within "3s" else approval);
}

#[tool(anytime, read_only)]
async fn many(
    #[state] log: &Log,
    #[context] context: toolroute::Context<'_>,
    x: u8,
    z: u8,
    delay: u8,
    act: Act,
) -> Result<Vec<u8>, String> {
    log.push(format!("+{}", context.call_id()));
    give_way(delay).await;
    log.body(&format!("-{}", context.call_id()), act).await.map(|()| vec![x, z])
}

/// Results in the order in which they were remembered.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen(Vec<u8>);

impl Seen {
    fn keep_look(&mut self, _: &LookInput, z: &u8) {
        self.0.push(*z);
    }

    fn keep_scan(&mut self, _: &ScanInput, z: &u8) {
        self.0.push(*z);
    }

    fn ends_low(&self, _: &RelyInput) -> Result<(), &'static str> {
        self.0.last().filter(|z| **z < 2).map(drop).ok_or("no")
    }
}

router! {
    Keyed { tools = [Get, Find, Show, Rare, Early, Put, Ask, Fetch, End], must_call = [Rare], state = Log }
}
router! {
    Edged { tools = [Left, Right, Wide, Pick, Step, Stop, Find, Rare], must_call = [Pick], state = Log }
}
router! {
    Rich {
        tools = [Test, Edit, Look, Scan, Fresh, Many, Among, Rely, Plead, Stop],
        must_call = [Test after (Edit | Scan)],
        memory = Seen,
        state = Log,
    }
}

fn turn<R: Router>(rng: &mut Rng, legal: &[&str]) -> Vec<Call<'static>> {
    let call = |id: usize| {
        let any = rng.choice(R::specs()).unwrap().name();
        let name = match rng.u8(0..20) {
            0 => "bogus",
            1..5 => any,
            _ => rng.choice(legal).copied().unwrap_or(any),
        };
        let x = if rng.u8(0..25) == 0 { -1 } else { rng.i8(0..4) };
        let act = ["fail", "fail", "panic"].get(rng.usize(0..10)).unwrap_or(&"succeed");
        let (z, delay) = (rng.u8(0..4), rng.u8(1..6));
        let arguments = format!(r#"{{"x":{x},"z":{z},"delay":{delay},"act":"{act}"}}"#);
        let call = Call::new(id.to_string(), name.to_owned(), arguments);
        if rng.u8(0..40) == 0 { call.cut_off() } else { call }
    };
    (0..7).map(call).collect()
}

/// Equal seeds give equal options. Warnings and the events that end calls go to `heard`.
fn options(seed: u64, heard: &Log) -> Options {
    let (mut rng, heard) = (Rng::with_seed(seed), heard.clone());
    let mut options = if rng.u8(0..4) == 0 { warn_into(&heard) } else { Options::new() };
    if rng.bool() {
        options = options.max_keys(rng.usize(0..5));
    }
    if rng.u8(0..3) == 0 {
        options = options.gate(|call| {
            let denied = call.arguments().is_some_and(|it| it.contains(r#""z":3"#));
            async move {
                give_way(1).await;
                if denied { Err("denied".to_owned()) } else { Ok(()) }
            }
        });
    }
    if rng.u8(0..3) == 0 {
        options = options.checkpoint(|_| async { Ok(()) });
    }
    options.legal_at_turn_start(rng.u8(0..5) == 0).observe(move |event| match event {
        Event::Succeeded(it) | Event::Failed(it) | Event::Refused(it) => {
            heard.push(format!("{} {}", it.id(), it.content()));
        }
        Event::Finished => heard.push("finished"),
        _ => {}
    })
}

/// The outcomes at each pause, and at the end.
fn finish<R: Router>(run: &mut Run<R>, calls: &[Call<'_>]) -> Vec<Outcome> {
    let mut outcomes = block_on(run.dispatch_all(calls));
    while let Some((id, approval)) = run.pause().map(|it| (it.id(), it.needs_approval())) {
        let answered = match approval {
            true => block_on(run.approve(id)),
            false => block_on(run.supply(id, Ok("1".into()))),
        };
        outcomes.extend(answered.unwrap());
    }
    outcomes
}

/// The calls that started, in order, and the most that ran at once.
fn started(bodies: &[String]) -> (Vec<&str>, usize) {
    let (mut ids, mut running, mut most) = (Vec::new(), 0, 0);
    for entry in bodies {
        ids.extend(entry.strip_prefix('+'));
        running = if entry.starts_with('+') { running + 1 } else { running - 1 };
        most = most.max(running);
    }
    (ids, most)
}

fn compare<R: Router<State = Log>>(kinds: &str) {
    let mut coverage = Coverage::default();
    for seed in 0..300 {
        let (mut rng, heard) = (Rng::with_seed(!seed), [Log::default(), Log::default()]);
        let (limit, clock) = (rng.choice([2, 3, 16]).unwrap(), Clock::default());
        let [mut together, mut alone] =
            [(&heard[0], limit), (&heard[1], 1)].map(|(heard, limit)| {
                let options = clock.added_to(options(seed, heard).max_concurrency(limit));
                Run::new(R::default(), Log::default()).with_options(options)
            });
        for second in 0..5 {
            clock.set(second);
            let calls = turn::<R>(&mut rng, &alone.legal());
            let outcomes = finish(&mut together, &calls);
            assert_eq!(outcomes, finish(&mut alone, &calls), "seed {seed}: {calls:#?}");
            assert_eq!(together.saved(), alone.saved(), "seed {seed}: {calls:#?}");
            assert_eq!(together.legal(), alone.legal(), "seed {seed}");
            assert_eq!(heard[0].take(), heard[1].take(), "seed {seed}");

            let (bodies, one_by_one) = (together.state().take(), alone.state().take());
            let ((ids, most), (expected, single)) = (started(&bodies), started(&one_by_one));
            assert_eq!(ids, expected, "seed {seed}");
            assert!(most <= limit && single <= 1, "seed {seed}: {bodies:?}");
            if most > 1 {
                coverage.saw(&format!("{}_at_once", most.min(4)));
                outcomes.iter().for_each(|outcome| coverage.saw(&verdict(outcome)));
            }
            if !bodies.iter().filter(|entry| entry.starts_with('-')).is_sorted() {
                coverage.saw("overtaken");
            }
            if alone.status() == Status::Finished {
                coverage.saw("finished");
                break;
            }
        }
    }
    coverage.assert_reached("2_at_once 3_at_once 4_at_once overtaken finished");
    coverage.assert_reached("ok failed interrupted arguments cut_off gate key_limit");
    coverage.assert_reached(kinds);
}

#[test]
fn reads_under_rules_end_as_if_they_had_run_one_by_one() {
    compare::<Keyed>("requires not_after max_calls pending");
}

#[test]
fn reads_under_edges_and_narrowing_end_as_if_they_had_run_one_by_one() {
    compare::<Edged>("order max_calls must_call same_turn");
}

#[test]
fn reads_under_since_lists_windows_and_checks_end_as_if_they_had_run_one_by_one() {
    compare::<Rich>("requires max_attempts max_sum check must_call pending");
}

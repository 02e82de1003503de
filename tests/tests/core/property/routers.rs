//! The comparison with the reference, on compiled routers whose bodies run.

use serde::{Deserialize, Serialize};
use toolroute::{Options, Router, ToolSet, router, tool};

use super::Coverage;
use super::play::{EVERY_KIND, Game};
use super::reference::Plan;
use crate::support::{Act, Drive, Log, both_ways, call};

#[derive(Serialize, Deserialize)]
struct Out {
    z: u8,
}

macro_rules! tools {
    ($($name:ident($($option:tt)*);)*) => {$(
        #[tool($($option)*)]
        #[allow(unused_variables)]
        async fn $name(#[state] log: &Log, x: u8, y: u8, z: u8, act: Act) -> Result<Out, String> {
            log.body(stringify!($name), act).await.map(|()| Out { z })
        }
    )*};
}

tools! {
    one(next = [Two, One]);
    two(next = [Three, One, End]);
    three(next = any);
    end(next = []);
    aside(anytime);

    read(next = any, max_calls = 2 per x);
    write(next = any, requires = [Read(x)], not_after = [Lock(y = x)], max_calls = 1 per x);
    lock(anytime, requires = [Read(output.z = x) | Write], max_calls = 3, approval);
    pair(next = [Read, Pair, End], not_after = [Write(output.z = y)], max_calls = 1 per (x, y));

    vote(next = [Vote, Redo, End], narrow = { Out { z: 0 } => [Redo] }, max_calls = 3);
    redo(next = [Vote, Redo], not_after = [Seal], max_calls = 2);
    seal(anytime, requires = [Vote], max_calls = 1, approval);
}

router! { Edges { tools = [One, Two, Three, End], entry = [Two, One], state = Log } }
router! { Loose { tools = [End, Three, Aside, Two, One], state = Log } }
router! { Keyed { tools = [Read, Write, Lock, Pair, End], entry = any, must_call = [Write], state = Log } }
router! { Narrowed { tools = [Vote, Redo, Seal, End], entry = [Vote], state = Log } }

fn play<R: Router<State = Log>>(coverage: &mut Coverage) {
    let plan: Plan = serde_json::from_value(serde_json::to_value(R::graph()).unwrap()).unwrap();
    for seed in 0..40 {
        let mut play = |options: Options, dispatched: bool, reload: bool| {
            let state = Log::default();
            let bodies = dispatched.then(|| state.clone());
            Game { plan: &plan, policy: R::default(), state, bodies, options, reload }
                .play(seed, coverage)
        };
        let [plain, observed] = both_ways();
        let straight = play(plain.clone(), true, false);
        assert_eq!(straight, play(observed, true, false), "seed {seed}, observed");
        assert_eq!(straight, play(plain.clone(), true, true), "seed {seed}, resumed");
        play(plain, false, seed % 2 == 0);
    }
}

#[test]
fn routers_of_edges_agree_with_the_reference() {
    let mut coverage = Coverage::default();
    play::<Edges>(&mut coverage);
    play::<Loose>(&mut coverage);
    coverage
        .assert_reached("ok failed interrupted cancelled unknown_tool order arguments Finished");
}

#[test]
fn routers_with_rules_agree_with_the_reference() {
    let mut coverage = Coverage::default();
    play::<Keyed>(&mut coverage);
    play::<Narrowed>(&mut coverage);
    coverage.assert_reached(EVERY_KIND);
    coverage.assert_reached("cancelled");
}

#[test]
fn typed_sets_offer_and_parse_what_the_guard_allows() {
    fn view(set: impl ToolSet, text: &str) -> (Vec<&'static str>, bool) {
        (set.names().collect(), set.parse(&call(text)).is_ok())
    }
    let mut coverage = Coverage::default();
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let mut run = Edges::run_with(Log::default());
        for _ in 0..10 {
            let name = rng.choice(["one", "two", "three", "end", "bogus"]).unwrap();
            let x = rng.choice(["0", "1", "2", "-1"]).unwrap();
            let text = format!(r#"{name} {{"x":{x},"y":0,"z":0,"act":"succeed"}}"#);
            coverage.saw(run.position().unwrap_or("start"));
            let (names, parses) = match run.position() {
                None => view(Edges::entry_tools(), &text),
                Some("one") => view(toolroute::next_tools::<One>(), &text),
                Some("two") => view(Edges::next_tools::<Two>(), &text),
                Some("three") => view(Edges::next_tools::<Three>(), &text),
                Some(_) => view(Edges::next_tools::<End>(), &text),
            };
            assert_eq!(names, run.legal());
            assert_eq!(parses, run.send(&text).is_success(), "{text}");
        }
    }
    coverage.assert_reached("start one two three end");
}

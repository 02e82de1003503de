//! The comparison with the reference, on compiled routers whose bodies run.

use toolroute::{Options, Router, Run, ToolSet, router, tool};

use super::Coverage;
use super::plan::Plan;
use super::play::{EVERY_KIND, EVERY_RICH_KIND, Game};
use super::values::{In, Out, Seen, is_fragile, is_low};
use crate::support::{Drive, Log, both_ways, call};

macro_rules! tools {
    ($($name:ident($($option:tt)*);)*) => {$(
        #[tool($($option)*)]
        async fn $name(#[state] log: &Log, #[input] input: In) -> Result<Out, String> {
            log.body(stringify!($name), input.act).await.map(|()| Out { z: input.z, zs: input.zs })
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

    vote(next = [Vote, Redo, End], narrow = { Out { z: 0, .. } => [Redo] }, max_calls = 3);
    redo(next = [Vote, Redo], not_after = [Seal], max_calls = 2);
    seal(anytime, requires = [Vote], max_calls = 1, approval);

    edit(next = [Edit, Test], max_attempts = 3 per x within "10s");
    test(next = [Edit, Test, Push, End]);
    push(next = [Edit, Test], requires = [Test(x) since (Edit(x) | Push)], max_attempts = 3);

    list(anytime);
    buy(
        next = any,
        requires = [List(x, output.zs[*].a = xs[*].a) since Sell(y = xs[*].a)],
        max_sum = [0.6 of n, 0.3 of n per x within "10s"],
    );
    sell(
        next = any,
        requires = [List(output.zs[*].a = x, output.zs[*].b = y) within "10s"],
        not_after = [Buy(xs[*].a, xs[*].b)],
        max_calls = 1 within "3s",
    );

    note(next = any, remember = Seen::keep);
    peek(anytime, read_only, remember = Seen::keep_or_panic);
    rely(next = any, check = [Seen::was_one, is_fragile]);
    plead(
        next = any,
        requires = [Note within "3s" else approval, Peek(x) within "3s" else approval],
        not_after = [Rely(x) else approval],
        max_calls = 1 within "10s" else approval,
        max_attempts = 2 else approval,
        max_sum = 0.3 of n else approval,
        check = [Seen::was_one else approval, is_low else approval],
    );
}

router! { Edges { tools = [One, Two, Three, End], entry = [Two, One], state = Log } }
router! { Loose { tools = [End, Three, Aside, Two, One], state = Log } }
router! { Keyed { tools = [Read, Write, Lock, Pair, End], entry = any, must_call = [Write], state = Log } }
router! { Narrowed { tools = [Vote, Redo, Seal, End], entry = [Vote], state = Log } }
router! {
    Fresh {
        tools = [Edit, Test, Push, End],
        entry = [Edit],
        must_call = [Push after Edit],
        ensure = [Test since Edit before End],
        state = Log,
    }
}
router! { Lists { tools = [List, Buy, Sell], state = Log } }
router! { Checked { tools = [Note, Peek, Rely, Plead], memory = Seen, state = Log } }

fn play<R: Router<State = Log>>(coverage: &mut Coverage) {
    play_with_memory::<R>(coverage, |_| {});
}

fn play_with_memory<R: Router<State = Log>>(
    coverage: &mut Coverage,
    trust_memory: fn(&mut Run<R>),
) {
    let plan = Plan::of::<R>();
    for seed in 0..40 {
        let mut play = |options: Options, dispatched: bool, reload: bool| {
            let state = Log::default();
            let bodies = dispatched.then(|| state.clone());
            Game { plan: &plan, policy: R::default(), state, bodies, options, reload, trust_memory }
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
fn routers_with_since_lists_amounts_time_and_memory_agree_with_the_reference() {
    let mut coverage = Coverage::default();
    play::<Fresh>(&mut coverage);
    play::<Lists>(&mut coverage);
    play_with_memory::<Checked>(&mut coverage, Run::trust_memory);
    coverage.assert_reached(EVERY_RICH_KIND);
    coverage.assert_reached("must_call cancelled cleared trusted withheld paused_again");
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

//! Small routers that together use every rule, each with the calls that are tried on it.

use toolroute::{Run, router, tool};

use super::event::Ending::{Dropped, Killed, Panics};
use super::event::{Alphabet, Choice, Ending};
use super::search;
use super::subject::Script;
use crate::reference::{Element, Input, Output};
use crate::values::{In, Out, Seen, is_fragile, is_low};

macro_rules! tools {
    ($($name:ident($($option:tt)*);)*) => {$(
        #[tool($($option)*)]
        async fn $name(#[state] script: &Script, #[input] _input: In) -> Result<Out, String> {
            script.body().await
        }
    )*};
}

fn plain(name: &'static str) -> Choice {
    on(name, 0, 0)
}

fn on(name: &'static str, x: u8, y: u8) -> Choice {
    Choice::new(name, Input { x, y, ..Input::default() })
}

fn spending(name: &'static str, x: u8, tenths: i8) -> Choice {
    Choice::new(name, Input { x, tenths, ..Input::default() })
}

fn listing(name: &'static str, xs: &[Element]) -> Choice {
    Choice::new(name, Input { xs: xs.into(), ..Input::default() })
}

fn zero_or_one() -> [Output; 2] {
    [0, 1].map(|z| Output { z, zs: Vec::new() })
}

fn alphabet(
    depth: usize,
    interruptions: &'static [Ending],
    calls: impl Into<Vec<Choice>>,
) -> Alphabet {
    Alphabet { calls: calls.into(), interruptions, has_permits: false, has_time: false, depth }
}

tools! {
    draft(next = [Review]);
    review(next = [Draft, Send], narrow = { Out { z: 0, .. } => [Draft] });
    send(next = []);
    help(anytime);
}

router! {
    Edges {
        tools = [Draft, Review, Send, Help],
        entry = [Draft],
        must_call = [Help],
        ensure = [Review before Send],
        state = Script,
    }
}

#[test]
fn edges_narrow_and_must_call() {
    let review = plain("review").returning(zero_or_one());
    let calls = [
        plain("draft"),
        review,
        plain("send"),
        plain("help"),
        plain("bogus"),
        Choice::malformed("help"),
    ];
    search::<Edges>(
        alphabet(6, &[Dropped], calls),
        |_| {},
        "order must_call unknown_tool arguments",
    );
}

tools! {
    edit(next = [Edit, Test]);
    test(next = any);
    push(next = [Edit, Test, Push], requires = [Test since (Edit | Push)]);
    end(next = []);
}

router! {
    Since {
        tools = [Edit, Test, Push, End],
        must_call = [Push after Edit],
        ensure = [Test since Edit before End],
        state = Script,
    }
}

#[test]
fn since_after_and_ensure() {
    let calls = ["edit", "test", "push", "end"].map(plain);
    search::<Since>(alphabet(6, &[Killed], calls), |_| {}, "order requires must_call");
}

tools! {
    sso(next = any, not_after = [Login]);
    login(next = any);
    logout(next = any, requires = [(Sso since Logout) | Login]);
    enter(next = any, requires = [(Sso | Login) since Logout]);
}

router! { Choices { tools = [Sso, Login, Logout, Enter], state = Script } }

#[test]
fn alternatives_and_not_after() {
    let calls = ["sso", "login", "logout", "enter"].map(plain);
    search::<Choices>(alphabet(6, &[Panics], calls), |_| {}, "requires not_after");
}

tools! {
    read(next = any, read_only);
    write(next = any, requires = [Read(x) since Write(x)], not_after = [Lock(output.z = x)]);
    lock(next = any, max_calls = 1);
}

router! { Keys { tools = [Read, Write, Lock], state = Script } }

#[test]
fn keys_from_inputs_and_outputs() {
    let lock = plain("lock").returning(zero_or_one());
    let calls = [on("read", 0, 0), on("read", 1, 0), on("write", 0, 0), on("write", 1, 0), lock];
    search::<Keys>(alphabet(5, &[Dropped], calls), |_| {}, "requires not_after max_calls");
}

tools! {
    list(next = any);
    buy(next = any, requires = [List(x, output.zs[*].a = xs[*].a, output.zs[*].b = xs[*].b)], not_after = [Buy(xs[*].a)]);
}

router! { Lists { tools = [List, Buy], state = Script } }

#[test]
fn keys_in_lists() {
    let outputs = [vec![[0, 0], [1, 1]], vec![[0, 1]]].map(|zs| Output { z: 0, zs });
    let lists: [&[Element]; 4] = [&[], &[[0, 1]], &[[1, 1]], &[[0, 0], [1, 1]]];
    let mut calls = Vec::from(lists.map(|xs| listing("buy", xs)));
    calls.push(plain("list").returning(outputs));
    search::<Lists>(alphabet(5, &[Dropped], calls), |_| {}, "requires not_after");
}

tools! {
    refund(next = any, max_calls = [3, 1 per (x, y)], max_attempts = 2 per x);
    pay(next = any, max_sum = [0.5 of n, 0.3 of n per x]);
}

router! { Counts { tools = [Refund], state = Script } }
router! { Sums { tools = [Pay], state = Script } }

#[test]
fn counts_and_attempts() {
    let calls = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(x, y)| on("refund", x, y));
    search::<Counts>(alphabet(6, &[Killed], calls), |_| {}, "max_calls max_attempts");
}

#[test]
fn sums() {
    let calls = [(0, 1), (0, 2), (1, 3), (1, -1)].map(|(x, tenths)| spending("pay", x, tenths));
    search::<Sums>(alphabet(6, &[Dropped], calls), |_| {}, "max_sum");
}

tools! {
    verify(next = any, max_attempts = 1 within "2s");
    wire(next = any, requires = [Verify within "1s"], max_calls = 1 per x within "1s");
    tip(next = any, max_sum = 0.3 of n within "2s", max_calls = 2 within "1s");
}

router! { Windows { tools = [Verify, Wire], state = Script } }
router! { Permits { tools = [Tip], state = Script } }

#[test]
fn time() {
    let calls = [plain("verify"), on("wire", 0, 0), on("wire", 1, 0)];
    let alphabet = Alphabet { has_time: true, ..alphabet(7, &[Killed], calls) };
    search::<Windows>(alphabet, |_| {}, "requires max_calls max_attempts");
}

#[test]
fn time_that_passes_while_a_call_runs() {
    let calls = [spending("tip", 0, 1), spending("tip", 0, 2)];
    let alphabet = Alphabet { has_time: true, has_permits: true, ..alphabet(6, &[Dropped], calls) };
    search::<Permits>(alphabet, |_| {}, "max_sum max_calls busy");
}

tools! {
    note(next = any, remember = Seen::keep);
    peek(anytime, read_only, remember = Seen::keep_or_panic);
    rely(next = any, check = [Seen::was_one, is_fragile]);
}

router! { Memory { tools = [Note, Peek, Rely], memory = Seen, state = Script } }

#[test]
fn memory_and_checks() {
    let [note, peek] = [plain("note"), on("peek", 0, 1)].map(|it| it.returning(zero_or_one()));
    let calls = [note, peek, on("rely", 0, 0), on("rely", 0, 2)];
    search::<Memory>(alphabet(5, &[Killed], calls), Run::trust_memory, "check");
}

tools! {
    quote(next = any, not_after = [Plead else approval], max_attempts = 1 else approval);
    plead(
        next = any,
        requires = [Quote within "1s" else approval],
        max_calls = 1 within "2s" else approval,
        max_sum = 0.3 of n else approval,
        check = [is_low else approval],
    );
}

router! { Waivers { tools = [Quote, Plead], state = Script } }

#[test]
fn else_approval() {
    let calls = [plain("quote"), spending("plead", 0, 2), spending("plead", 1, 1)];
    let alphabet = Alphabet { has_time: true, ..alphabet(7, &[Killed], calls) };
    search::<Waivers>(alphabet, |_| {}, "pending approval cancelled busy");
}

tools! {
    ask(next = any, external, remember = Seen::keep, max_calls = 2);
    sign(next = any, approval, requires = [Ask since Sign], check = [Seen::was_one]);
}

router! { Pauses { tools = [Ask, Sign], memory = Seen, state = Script } }

#[test]
fn approval_and_external_calls() {
    let calls = [plain("ask").returning(zero_or_one()), plain("sign")];
    let alphabet = Alphabet { has_permits: true, ..alphabet(7, &[Panics, Dropped, Killed], calls) };
    search::<Pauses>(alphabet, Run::trust_memory, "pending busy requires check");
}

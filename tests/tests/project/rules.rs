//! Plays each sequence on the rules page, against the declarations that the page shows above it.
#![allow(unused_variables, reason = "the page leaves the bodies of its tools empty")]

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use pollster::block_on;
use toolroute::{Call, Options, Outcome, Router, Rule, Run, router, tool};

use crate::page::{blocks, quotes};

const PAGE: &str = include_str!("../../../docs/rules.md");

#[test]
fn each_sequence_ends_as_the_rules_page_says() {
    let sections = [
        next::play,
        terminal::play,
        anytime::play,
        entry::play,
        narrow::play,
        requires::play,
        since::play,
        not_after::play,
        must_call::play,
        must_call_after::play,
        ensure::play,
        keys::play,
        output::play,
        max_calls::play,
        max_attempts::play,
        max_sum::play,
        recent::play,
        window::play,
        check::play,
        approval::play,
        else_approval::play,
    ];
    for play in sections {
        play();
    }
    assert_eq!(sections.len(), blocks(PAGE, "text").len());
    assert_eq!(sections.len(), blocks(PAGE, "rust,ignore").len());
}

/// Checks the section under `heading`, whose code is in `module` and whose refusals are by `rule`.
fn section<R: Router>(heading: &str, module: &str, start: fn() -> Run<R>, rule: Rule) {
    let (_, text) = PAGE.split_once(&format!("### {heading}\n")).expect(heading);
    let (_, source) = include_str!("rules.rs").split_once(&format!("mod {module} {{")).unwrap();
    let (source, _) = source.split_once("\n}").unwrap();
    assert!(quotes(blocks(text, "rust,ignore")[0], source), "{heading}");

    let lines = blocks(text, "text")[0];
    assert!(lines.contains("passes:") && lines.contains("refused:"), "{heading}");
    for line in lines.lines() {
        let (verdict, steps) = line.split_once(':').unwrap();
        let expected = match verdict {
            "passes" => Ending::Passes,
            "pauses" => Ending::Pauses,
            _ => Ending::Refused(rule),
        };
        assert_eq!(ending_of(start(), steps.trim()), expected, "{heading}: {line}");
    }
}

#[derive(Debug, PartialEq)]
enum Ending {
    Passes,
    Fails,
    Pauses,
    Refused(Rule),
}

impl Ending {
    fn of(outcome: &Outcome) -> Self {
        match outcome.violation() {
            Some(violation) => Self::Refused(violation.rule()),
            None if outcome.is_pending() => Self::Pauses,
            None if outcome.is_success() => Self::Passes,
            None => Self::Fails,
        }
    }
}

/// How the last step ends. No step before it may be refused.
fn ending_of<R: Router>(run: Run<R>, steps: &str) -> Ending {
    let now = Arc::new(Mutex::new(SystemTime::now()));
    let clock = now.clone();
    let mut run = run.with_options(Options::new().clock(move || *clock.lock().unwrap()));
    let mut last = Ending::Passes;
    for step in steps.split(" -> ") {
        assert!(!matches!(last, Ending::Refused(_)), "refused before `{step}` in {steps}");
        if let Some(minutes) = step.strip_suffix(" minutes later") {
            *now.lock().unwrap() += Duration::from_secs(60 * minutes.parse::<u64>().unwrap());
            continue;
        }
        FAILS.set(step.ends_with(" fails"));
        let pause = run.pause().map(|pause| pause.id());
        last = match step.trim_end_matches(" fails") {
            "ANSWER" => {
                run.check_finish().map_or_else(|it| Ending::Refused(it.rule()), |()| Ending::Passes)
            }
            "APPROVE" => Ending::of(&block_on(run.approve(pause.unwrap())).unwrap()[0]),
            "DENY" => Ending::of(&block_on(run.deny(pause.unwrap(), "no")).unwrap()[0]),
            text => Ending::of(&block_on(run.dispatch(call(text)))),
        };
        assert_eq!(last == Ending::Fails, FAILS.get(), "`{step}` in {steps}");
    }
    last
}

/// Reads `name` or `name(field: value)`.
fn call(text: &str) -> Call<'_> {
    let Some((name, argument)) = text.split_once('(') else { return Call::new("", text, "{}") };
    let (field, value) = argument.strip_suffix(')').unwrap().split_once(": ").unwrap();
    Call::new("", name, format!(r#"{{"{field}":{value}}}"#))
}

thread_local! {
    static FAILS: Cell<bool> = const { Cell::new(false) };
}

/// The tools that the page does not show. A module's own tool hides the one of the same name.
macro_rules! plain_tools {
    ($($name:ident)*) => {$(
        #[tool(next = any)]
        fn $name() -> Result<(), &'static str> {
            if FAILS.get() { Err("it failed") } else { Ok(()) }
        }
    )*};
}

plain_tools!(commit edit log_in run_tests search ship);

#[tool(next = any)]
fn get_order(order_id: String) {}

mod next {
    use super::*;

    #[tool(next = [RunTests])]
    fn edit() {}

    router! { Agent { tools = [Edit, RunTests, Commit] } }

    pub fn play() {
        section("`next`", "next", Agent::run, Rule::Order);
    }
}

mod terminal {
    use super::*;

    #[tool(next = [])]
    fn commit() {}

    router! { Agent { tools = [Edit, Commit] } }

    pub fn play() {
        section("Terminal tools", "terminal", Agent::run, Rule::Order);
    }
}

mod anytime {
    use super::*;

    #[tool(anytime)]
    fn think() {}

    #[tool(next = [RunTests])]
    fn edit() {}

    router! { Agent { tools = [Think, Edit, RunTests, Commit] } }

    pub fn play() {
        section("`anytime`", "anytime", Agent::run, Rule::Order);
    }
}

mod entry {
    use super::*;

    router! { Agent { tools = [LogIn, Search], entry = [LogIn] } }

    pub fn play() {
        section("`entry`", "entry", Agent::run, Rule::Order);
    }
}

mod narrow {
    use super::*;

    #[derive(serde::Serialize, serde::Deserialize)]
    enum Verdict {
        Approved,
        Rejected,
    }

    #[tool(next = [Edit, Commit], narrow = { Verdict::Rejected => [Edit] })]
    fn review(diff: String) -> Verdict {
        if diff.contains("unwrap") { Verdict::Rejected } else { Verdict::Approved }
    }

    router! { Agent { tools = [Review, Edit, Commit] } }

    pub fn play() {
        section("`narrow`", "narrow", Agent::run, Rule::Order);
    }
}

mod requires {
    use super::*;

    #[tool(next = any, requires = [RunTests])]
    fn commit() {}

    router! { Agent { tools = [Edit, RunTests, Commit] } }

    pub fn play() {
        section("`requires`", "requires", Agent::run, Rule::Requires);
    }
}

mod since {
    use super::*;

    #[tool(next = any, requires = [RunTests since Edit])]
    fn commit() {}

    router! { Agent { tools = [Edit, RunTests, Commit] } }

    pub fn play() {
        section("`since`", "since", Agent::run, Rule::Requires);
    }
}

mod not_after {
    use super::*;

    #[tool(next = any, not_after = [Ship])]
    fn cancel() {}

    router! { Agent { tools = [Cancel, Ship] } }

    pub fn play() {
        section("`not_after`", "not_after", Agent::run, Rule::NotAfter);
    }
}

mod must_call {
    use super::*;

    router! { Agent { tools = [Edit, RunTests], must_call = [RunTests] } }

    pub fn play() {
        section("`must_call`", "must_call", Agent::run, Rule::MustCall);
    }
}

mod must_call_after {
    use super::*;

    router! { Agent { tools = [Search, Edit, RunTests], must_call = [RunTests after Edit] } }

    pub fn play() {
        section("`must_call` with `after`", "must_call_after", Agent::run, Rule::MustCall);
    }
}

mod ensure {
    use super::*;

    #[tool(next = [Edit, RunTests])]
    fn edit() {}

    router! {
        Agent { tools = [Edit, RunTests, Commit], entry = [Edit], ensure = [RunTests before Commit] }
    }

    pub fn play() {
        section("`ensure`", "ensure", Agent::run, Rule::Order);
    }
}

mod keys {
    use super::*;

    #[tool(next = any, requires = [GetOrder(order_id)])]
    fn refund(order_id: String) {}

    router! { Agent { tools = [GetOrder, Refund] } }

    pub fn play() {
        section("Keys", "keys", Agent::run, Rule::Requires);
    }
}

mod output {
    use super::*;

    #[tool(next = any)]
    fn find_user() -> String {
        "ann".into()
    }

    #[tool(next = any, requires = [FindUser(output = user_id)])]
    fn get_profile(user_id: String) {}

    router! { Agent { tools = [FindUser, GetProfile] } }

    pub fn play() {
        section("Keys from a result", "output", Agent::run, Rule::Requires);
    }
}

mod max_calls {
    use super::*;

    #[tool(next = any, max_calls = 1 per order_id)]
    fn refund(order_id: String) {}

    router! { Agent { tools = [Refund] } }

    pub fn play() {
        section("`max_calls`", "max_calls", Agent::run, Rule::MaxCalls);
    }
}

mod max_attempts {
    use super::*;

    #[tool(next = any, max_attempts = 2)]
    fn verify(pin: u32) -> Result<(), String> {
        if pin == 1234 { Ok(()) } else { Err("wrong PIN".into()) }
    }

    router! { Agent { tools = [Verify] } }

    pub fn play() {
        section("`max_attempts`", "max_attempts", Agent::run, Rule::MaxAttempts);
    }
}

mod max_sum {
    use super::*;

    #[tool(next = any, max_sum = 500 of dollars)]
    fn pay(dollars: u32) {}

    router! { Agent { tools = [Pay] } }

    pub fn play() {
        section("`max_sum`", "max_sum", Agent::run, Rule::MaxSum);
    }
}

mod recent {
    use super::*;

    #[tool(next = any, requires = [LogIn within "10m"])]
    fn pay() {}

    router! { Agent { tools = [LogIn, Pay] } }

    pub fn play() {
        section("`within` on a requirement", "recent", Agent::run, Rule::Requires);
    }
}

mod window {
    use super::*;

    #[tool(next = any, max_calls = 1 within "1h")]
    fn send_email() {}

    router! { Agent { tools = [SendEmail] } }

    pub fn play() {
        section("`within` on a limit", "window", Agent::run, Rule::MaxCalls);
    }
}

mod check {
    use super::*;

    #[tool(next = any, check = [is_small])]
    fn pay(dollars: u32) {}

    fn is_small(input: &PayInput) -> Result<(), String> {
        if input.dollars <= 100 { Ok(()) } else { Err("the most is 100 dollars".into()) }
    }

    router! { Agent { tools = [Pay] } }

    pub fn play() {
        section("`check`", "check", Agent::run, Rule::Check);
    }
}

mod approval {
    use super::*;

    #[tool(next = any, approval)]
    fn deploy() {}

    router! { Agent { tools = [Deploy] } }

    pub fn play() {
        section("`approval`", "approval", Agent::run, Rule::Approval);
    }
}

mod else_approval {
    use super::*;

    #[tool(next = any, max_sum = 500 of dollars else approval)]
    fn pay(dollars: u32) {}

    router! { Agent { tools = [Pay] } }

    pub fn play() {
        section("`else approval`", "else_approval", Agent::run, Rule::Approval);
    }
}

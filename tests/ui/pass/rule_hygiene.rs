//! Rules, checks and memory where names are hard to resolve.

#![deny(warnings)]

use toolroute::{Call, Policy, Rule, Run};

/// Plays calls that all succeed but the last, and gives the rule that refused it.
fn refusal<P: Policy>(mut run: Run<P>, calls: &[(&str, &str)]) -> Rule {
    let calls = calls.iter().map(|&(name, arguments)| Call::new("", name, arguments));
    let mut outcomes = pollster::block_on(run.dispatch_all(calls));
    let last = outcomes.pop().unwrap();
    assert!(outcomes.iter().all(|outcome| outcome.is_success()), "{outcomes:?}");
    last.violation().unwrap().rule()
}

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Seen(u32);

impl Seen {
    fn count<Input, Output>(&mut self, _: &Input, _: &Output) {
        self.0 += 1;
    }

    fn r#once<Input>(&self, _: &Input) -> Result<(), String> {
        if self.0 < 2 { Ok(()) } else { Err("too often".into()) }
    }
}

mod by_macro_rules {
    use toolroute::{router, tool};

    macro_rules! guarded {
        ($name:ident($list:ident, $amount:ident), $first:path, $voider:ty, $most:expr, $calls:literal, $time:literal, $window:expr, $check:path, $memory:ty) => {
            #[tool(
                next = any,
                requires = [$first(output[*] = $list[*]) within $time since $voider],
                max_sum = $most of $amount within $window,
                max_attempts = $calls,
                check = [$check, $crate::Seen::once, $memory::once],
                remember = $crate::Seen::count,
            )]
            pub fn $name($list: Vec<u8>, $amount: u8) {
                drop(($list, $amount));
            }

            router! {
                pub Agent {
                    tools = [$first, $voider, Pay],
                    must_call = [$first after $voider],
                    ensure = [$first since $voider before Pay],
                    memory = $memory,
                }
            }
        };
    }

    #[tool(next = any)]
    pub fn list() -> Vec<u8> {
        vec![1]
    }

    #[tool(next = any)]
    pub fn reset() {}

    const MOST: u8 = 9;
    guarded!(pay(ids, cents), List, Reset, MOST, 7, "1m", "1h", super::Seen::once, super::Seen);
}

#[allow(dead_code, non_camel_case_types, non_snake_case)]
mod shadowed_prelude {
    use toolroute::{router, tool};

    struct Option;
    struct Result;
    struct Vec;
    struct String;
    struct Box;
    struct Some;
    struct None;
    struct Ok;
    struct Limit;
    trait Clone {}
    trait Default {}
    trait Iterator {}
    mod core {}
    fn check() {}
    fn keep() {}

    #[tool(next = any, remember = super::Seen::count)]
    pub fn list(page: u8) -> [u8; 1] {
        [page]
    }

    #[tool(
        next = any,
        requires = [List(page, output[*] = ids[*]) since Pay within "1h" else approval],
        max_sum = 9 of page,
        check = super::Seen::once,
    )]
    pub fn pay(page: u8, ids: [u8; 1]) -> u8 {
        page + ids[0]
    }

    router! { pub Agent { tools = [List, Pay], memory = super::Seen } }
}

mod keywords_as_names {
    use toolroute::{router, tool};

    #[tool(next = any, remember = super::Seen::r#count)]
    pub fn r#move(r#in: Vec<u8>, since: u8, within: u8) -> u8 {
        r#in[0] + since + within
    }

    #[tool(
        next = any,
        requires = [Move(r#in[*] = r#else[*], since, within) since r#Match],
        max_sum = 9 of of per per within "1h",
        max_attempts = 9 per within within "1h",
        check = [r#try, super::Seen::r#once],
    )]
    pub fn r#match(r#else: Vec<u8>, since: u8, within: u8, of: u8, per: u8) -> u8 {
        r#else[0] + since + within + of + per
    }

    fn r#try(_: &MatchInput) -> Result<(), String> {
        Err("no".into())
    }

    router! { pub Agent { tools = [Move, Match], memory = super::Seen } }
}

mod conditions {
    use toolroute::{router, tool};

    #[tool(next = any, remember = [#[cfg(false)] Gone::count])]
    pub fn edit() {}

    #[tool(next = any, requires = [Edit since (#[cfg(false)] Gone)])]
    pub fn test() {}

    #[tool(
        next = any,
        requires = [Test since (#[cfg(false)] Gone | #[cfg(true)] Edit), #[cfg(false)] (Gone | Test) since Edit else approval],
        max_sum = [#[cfg(false)] GONE of gone],
        max_attempts = [#[cfg(true)] 3],
        check = [#[cfg(false)] Gone::check else approval],
    )]
    pub fn commit() {}

    router! {
        pub Agent {
            tools = [Edit, Test, Commit],
            must_call = [Test after (#[cfg(false)] Gone), #[cfg(false)] Gone after Edit],
            ensure = [Test since (Edit | #[cfg(false)] Gone) before Commit],
        }
    }
}

fn main() {
    let (list, pay) = (("list", ""), ("pay", r#"{"ids":[1],"cents":5}"#));
    assert_eq!(refusal(by_macro_rules::Agent::run(), &[list, pay, pay]), Rule::MaxSum);

    let calls = [("list", r#"{"page":1}"#), ("list", r#"{"page":2}"#), ("pay", r#"{"page":1,"ids":[1]}"#)];
    assert_eq!(refusal(shadowed_prelude::Agent::run(), &calls), Rule::Check);

    let calls = [
        ("move", r#"{"in":[1],"since":2,"within":3}"#),
        ("match", r#"{"else":[1],"since":2,"within":3,"of":4,"per":5}"#),
    ];
    assert_eq!(refusal(keywords_as_names::Agent::run(), &calls), Rule::Check);

    let calls = ["edit", "test", "commit", "edit", "commit"].map(|name| (name, ""));
    assert_eq!(refusal(conditions::Agent::run(), &calls), Rule::Requires);
}

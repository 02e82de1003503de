//! Each spelling of the rules that look at order, lists, amounts and time.

#![deny(warnings)]
#![allow(unused_variables)]

use toolroute::{Call, Policy, Rule, Run, router, tool};

/// The rule that refused the call, if one did.
fn call<P: Policy>(run: &mut Run<P>, name: &str, arguments: &str) -> Option<Rule> {
    let outcome = pollster::block_on(run.dispatch(Call::new("", name, arguments)));
    assert!(outcome.is_success() || outcome.violation().is_some(), "{outcome:?}");
    outcome.violation().map(|violation| violation.rule())
}

mod since {
    use super::*;

    #[tool(next = any, read_only)]
    fn read(path: String) {}

    #[tool(next = any)]
    fn delete() {}

    #[tool(next = any)]
    fn format(path: String) {}

    #[tool(next = any)]
    fn run_tests() {}

    #[tool(next = any, requires = [RunTests since (Edit | Delete)])]
    fn commit(message: String) {}

    #[tool(next = any, requires = [Read(path) since Format(path)])]
    fn edit(path: String, text: String) {}

    router! {
        Coder {
            tools = [Read, Edit, Delete, Format, RunTests, Commit],
            must_call = [RunTests after Edit],
            ensure = [RunTests since Edit before Commit],
        }
    }

    #[tool(next = any, requires = [(Read | RunTests) since Delete])]
    fn either() {}

    #[tool(next = any, requires = [(Read since Delete) | RunTests])]
    fn fresh_or_any() {}

    #[tool(next = any, requires = [Read since Once])]
    fn once() {}

    router! {
        Brackets {
            tools = [Read, Delete, RunTests, Either, FreshOrAny, Once],
            must_call = [RunTests after (Delete | Once)],
        }
    }

    pub fn check() {
        let run = &mut Coder::run();
        let (path, edit, commit) = (r#"{"path":"a"}"#, r#"{"path":"a","text":""}"#, r#"{"message":""}"#);
        assert_eq!(call(run, "read", path), None);
        assert_eq!(call(run, "run_tests", ""), None);
        assert_eq!(call(run, "edit", edit), None);
        assert_eq!(call(run, "commit", commit), Some(Rule::Requires));
        assert!(run.check_finish().is_err());
        assert_eq!(call(run, "format", path), None);
        assert_eq!(call(run, "edit", edit), Some(Rule::Requires));
        assert_eq!(call(run, "run_tests", ""), None);
        assert_eq!(call(run, "commit", commit), None);

        let run = &mut Brackets::run();
        assert_eq!(call(run, "run_tests", ""), None);
        assert_eq!(call(run, "delete", ""), None);
        assert_eq!(call(run, "either", ""), Some(Rule::Requires));
        assert_eq!(call(run, "fresh_or_any", ""), None);
        assert_eq!(call(run, "read", path), None);
        assert_eq!([call(run, "once", ""), call(run, "once", "")], [None, Some(Rule::Requires)]);
    }
}

mod lists {
    use std::collections::{BTreeSet, HashSet, VecDeque};

    use super::*;

    #[derive(serde::Serialize)]
    struct Item {
        id: u32,
        codes: [u8; 1],
    }

    #[derive(serde::Serialize)]
    struct Order {
        items: Vec<Item>,
    }

    #[derive(serde::Deserialize, schemars::JsonSchema)]
    struct Payment {
        card_id: u32,
    }

    #[tool(next = any)]
    fn list_accounts() -> Vec<Item> {
        vec![Item { id: 1, codes: [2] }]
    }

    #[tool(next = any)]
    fn get_order(order_id: String) -> Order {
        Order { items: list_accounts() }
    }

    #[tool(next = any)]
    fn get_card(id: u32) {}

    #[tool(next = any, requires = [ListAccounts(output[*].id = to)])]
    fn transfer(to: u32) {}

    #[tool(next = any, requires = [GetOrder(order_id, output.items[*].id = item_ids[*])])]
    fn give_back(order_id: String, item_ids: Vec<u32>) {}

    #[tool(next = any, requires = [GetCard(id = payment.card_id)])]
    fn pay(payment: Payment) {}

    #[tool(next = any, requires = [
        GetOrder(output.items[*].id = id, output.items[*].codes[*] = codes[*]),
        GetCard(id = sorted[*]),
        GetCard(id = hashed[*]),
        GetCard(id = queued[*]),
        GetCard(id = grid[*][*]),
    ])]
    fn other_lists(
        id: u32,
        codes: Option<Box<[u8]>>,
        #[serde(default)] sorted: BTreeSet<u32>,
        #[serde(default)] hashed: HashSet<u32>,
        #[serde(default)] queued: VecDeque<u32>,
        #[serde(default)] grid: Vec<Vec<u32>>,
    ) {
    }

    router! { Shop { tools = [ListAccounts, GetOrder, GetCard, Transfer, GiveBack, Pay, OtherLists] } }

    pub fn check() {
        let run = &mut Shop::run();
        call(run, "list_accounts", "");
        call(run, "get_order", r#"{"order_id":"A"}"#);
        call(run, "get_card", r#"{"id":1}"#);
        for (name, arguments) in [
            ("transfer", r#"{"to":1}"#),
            ("give_back", r#"{"order_id":"A","item_ids":[1]}"#),
            ("pay", r#"{"payment":{"card_id":1}}"#),
            ("other_lists", r#"{"id":1,"codes":[2]}"#),
        ] {
            assert_eq!(call(run, name, &arguments.replace('1', "9")), Some(Rule::Requires), "{name}");
            assert_eq!(call(run, name, arguments), None, "{name}");
        }
    }
}

mod limits {
    use super::*;

    #[tool(next = any)]
    fn verify() {}

    macro_rules! limited {
        ($($rule:ident after $calls:literal: ($($option:tt)*);)*) => {
            pub fn check() {$({
                #[tool(next = any, $($option)*)]
                fn pay(account: String, user: String, dollars: u32, cents: i64, rate: f32, tip: Option<f64>) {}

                router! { Bank { tools = [Verify, Pay] } }

                let run = &mut Bank::run();
                let pay = r#"{"account":"a","user":"u","dollars":250,"cents":250,"rate":0.1,"tip":0.1}"#;
                call(run, "verify", "");
                (0..$calls).for_each(|_| assert_eq!(call(run, "pay", pay), None, stringify!($($option)*)));
                assert_eq!(call(run, "pay", pay), Some(Rule::$rule), stringify!($($option)*));
            })*}
        };
    }

    const BYTE: u8 = 2;
    const SIZE: usize = 2;
    const SIGNED: i32 = 500;
    const WIDE: u128 = 500;
    const SINGLE: f32 = 0.3;
    const DOUBLE: f64 = 0.3;

    struct Caps;

    impl Caps {
        const DAILY: u64 = 500;
    }

    limited! {
        MaxSum after 2: (max_sum = 500 of dollars);
        MaxSum after 2: (max_sum = 500 of dollars per account);
        MaxSum after 2: (max_sum = 500 of dollars per account within "1d");
        MaxSum after 2: (max_sum = [1_000.5 of dollars, 500 of cents per (account, user)]);
        MaxSum after 3: (max_sum = 0.3 of rate);
        MaxAttempts after 3: (max_attempts = 3);
        MaxAttempts after 3: (max_attempts = 3 per user);
        MaxCalls after 5: (max_calls = 5 within "1h");
        MaxCalls after 1: (requires = [Verify within "10m"], max_calls = 1 within "30s");
        MaxCalls after 2: (max_calls = BYTE);
        MaxAttempts after 2: (max_attempts = self::SIZE per user);
        MaxSum after 2: (max_sum = SIGNED of dollars);
        MaxSum after 2: (max_sum = WIDE of cents);
        MaxSum after 2: (max_sum = Caps::DAILY of dollars);
        MaxSum after 3: (max_sum = SINGLE of tip);
        MaxSum after 3: (max_sum = DOUBLE of rate);
    }
}

fn main() {
    since::check();
    lists::check();
    limits::check();
}

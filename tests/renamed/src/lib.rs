//! Tools of two crates in one router, with toolroute under another name.

#![cfg(test)]
#![deny(warnings, clippy::pedantic)]

use route::{next_tools, router, tool, Call};
use toolroute_alone::{Repo, Review, Search};

/// Make a plan.
#[tool(crate = route, next = [toolroute_alone::Search, Publish])]
fn plan(goal: String, _steps: Option<Box<[u8]>>) -> String {
    goal
}

#[tool(crate = route, next = any, not_after = [Review(file = page)], requires = [Plan(goal = page)])]
fn publish(page: String) -> String {
    page
}

mod reexport {
    pub use route as inner;
}

macro_rules! library_tool {
    ($name:ident) => {
        #[route::tool(crate = $crate::reexport::inner, anytime)]
        fn $name(text: String) -> String {
            text
        }
    };
}

library_tool!(echo);

#[tool(crate = route, next = [])]
fn stop() {}

router! {
    Site {
        crate = route,
        tools = [Plan, Search, Review, toolroute_alone::Commit, toolroute_alone::Confirm, Publish, Echo, Stop],
        entry = [Plan],
        state = Repo,
    }
}

#[test]
fn tools_of_two_crates_run_in_one_router() {
    let _: Search = next_tools::<Plan>().search;
    let mut run = Site::run_with(Repo { files: vec!["index.md".to_owned()] });
    let outcomes = pollster::block_on(run.dispatch_all([
        Call::new("1", "plan", r#"{"goal":"ship"}"#),
        Call::new("2", "publish", r#"{"page":"index.md"}"#),
        Call::new("3", "search", r#"{"query":"index"}"#),
        Call::new("4", "echo", r#"{"text":"hm"}"#),
    ]));
    assert!(outcomes[1].content().contains(r#"first call `plan` with goal = "index.md""#));
    assert_eq!(outcomes[2].content(), r#"["index.md"]"#);
    assert_eq!(outcomes[3].content(), "hm");
    assert!(run.legal_names().eq(["review", "echo"]));
}

#[derive(Clone, Default, route::serde::Serialize, route::serde::Deserialize)]
#[serde(crate = "route::serde")]
struct Seen(usize);

impl Seen {
    fn count(&mut self, _: &ListInput, ids: &[u8]) {
        self.0 += ids.len();
    }

    fn has_some(&self, _: &PayInput) -> Result<(), String> {
        if self.0 > 0 {
            Ok(())
        } else {
            Err("nothing is listed".into())
        }
    }
}

#[tool(crate = route, next = any, read_only, remember = Seen::count)]
fn list() -> Vec<u8> {
    vec![1]
}

#[tool(
    crate = route,
    next = any,
    requires = [List(output[*] = id) within "1h" since Pay],
    max_sum = 9 of id,
    max_attempts = 3 else approval,
    check = Seen::has_some,
)]
fn pay(id: u8) -> u8 {
    id
}

router! { Till { crate = route, tools = [List, Pay], must_call = [List after Pay], memory = Seen } }

#[test]
fn every_kind_of_rule_works_under_another_name() {
    let pay = Call::new("", "pay", r#"{"id":1}"#);
    let calls = [Call::new("", "list", ""), pay.clone(), pay];
    let outcomes = pollster::block_on(Till::run().dispatch_all(calls));
    assert!(outcomes.iter().map(route::Outcome::is_success).eq([true, true, false]));
}

#[derive(route::Tool)]
#[tool(crate = route, next = [Depth])]
struct Dig;

#[tool(crate = route)]
impl Dig {
    fn call(metres: std::num::NonZeroU8) -> u8 {
        metres.get() + 1
    }
}

struct Mine(Repo);

impl AsRef<Repo> for Mine {
    fn as_ref(&self) -> &Repo {
        &self.0
    }
}

#[route::tools(crate = route)]
impl Mine {
    #[tool(next = [#[cfg(false)] Gone, toolroute_alone::Has])]
    fn depth(&self) -> usize {
        self.0.files.len()
    }
}

router! {
    Quarry {
        crate = route,
        tools = [Dig, Depth, toolroute_alone::Has, toolroute_alone::Count],
        state = Mine,
    }
}

#[test]
fn structs_and_methods_work_under_another_name_and_across_crates() {
    let mut run = Quarry::run_with(Mine(Repo { files: vec!["a.rs".to_owned()] }));
    let outcomes = pollster::block_on(run.dispatch_all([
        Call::new("", "dig", r#"{"metres":1}"#),
        Call::new("", "depth", ""),
        Call::new("", "has", r#"{"file":"a.rs"}"#),
        Call::new("", "count", r#"{"ending":".md"}"#),
    ]));
    assert!(outcomes.iter().map(route::Outcome::content).eq(["2", "1", "true", "0"]));
}

router! { Wider { crate = route, tools = [Echo, ..toolroute_alone::Included, Search], entry = [Search, toolroute_alone::Confirm], state = Repo } }

#[test]
fn a_group_of_another_crate_brings_its_tools_and_rules() {
    let mut run = Wider::run_with(Repo { files: vec!["index.md".to_owned()] });
    let found = pollster::block_on(run.dispatch(Call::new("", "search", r#"{"query":"index"}"#)));
    assert_eq!(found.content(), r#"["index.md"]"#);
    assert!(run.check_finish().is_err());
    let input = toolroute_alone::ReviewInput { file: "index.md".to_owned() };
    assert!(pollster::block_on(run.to(Review).call(input)).unwrap());
    assert!(run.check_finish().is_ok());
}

//! A loop over typed sets, with one arm for each tool.

use toolroute::{Failure, Rule, ToolSet, next_tools, router, tool};

use crate::support::*;

#[tool(next = [Deploy, Search])]
fn search(query: String) -> String {
    query
}

#[tool(next = [], approval)]
fn deploy() {}

#[tool(anytime)]
fn help() {}

router! { Ops { tools = [Help, Search, Deploy], entry = [Search] } }

#[test]
fn a_set_says_what_it_offered_and_not_what_is_legal() {
    let text = next_tools::<Search>().parse(&call("help")).unwrap_err().to_model_text();
    assert_eq!(
        text,
        "Error: `help` was not run: it is not one of the tools that were offered. Offered: deploy, search."
    );
    let text = next_tools::<Deploy>().parse(&call("help")).unwrap_err().to_model_text();
    assert!(text.ends_with("No tool was offered."), "{text}");
}

#[test]
fn a_widened_set_keeps_its_tools_and_gives_the_larger_enum() {
    let entry = Ops::entry_tools().widen::<OpsTools>();
    assert!(entry.specs().map(|spec| spec.name()).eq(["search"]));
    assert!(
        matches!(entry.parse(&call(r#"search {"query":"x"}"#)), Ok(OpsCall::Search(it)) if it.query == "x")
    );
    assert_eq!(entry.parse(&call("deploy")).unwrap_err().rule(), Rule::Order);
    let next = next_tools::<Search>().widen::<OpsTools>();
    assert!(matches!(next.parse(&call("deploy")), Ok(OpsCall::Deploy(_))));
    assert_eq!(next_tools::<Deploy>().widen::<OpsTools>().specs().len(), 0);
}

#[test]
fn a_typed_call_on_a_plain_run_passes_the_same_guard() {
    let rule = |result: Result<(), Failure<_>>| match result {
        Err(Failure::Refused(why)) => Some(why.rule()),
        _ => None,
    };
    let mut run = Ops::run();
    assert_eq!(rule(now(run.to(Deploy).approved().call(DeployInput {}))), Some(Rule::Order));
    assert_eq!(now(run.to(Search).call(SearchInput { query: "x".into() })).unwrap(), "x");
    assert_eq!(rule(now(run.to(Deploy).call(DeployInput {}))), Some(Rule::Approval));
    assert!(now(run.to(Deploy).approved().call(DeployInput {})).is_ok());
    assert_eq!(run.status(), toolroute::Status::Finished);
}

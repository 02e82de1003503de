use toolroute::{Call, Tool, ToolSet, next_tools, router, tool};

#[tool(next = [#[cfg(false)] Deploy, #[cfg(true)] Commit, #[cfg(false)] #[cfg(true)] Deploy])]
fn review(#[cfg(false)] ticket: Missing, #[cfg(true)] diff: String) -> String {
    diff
}

#[tool(next = [], requires = [#[cfg(false)] Deploy(id)])]
fn commit() {}

#[cfg(false)]
#[tool(next = [])]
fn deploy() {}

#[derive(Tool)]
#[tool(next = [#[cfg(false)] Deploy, Review])]
struct Plan;

router! {
    Agent {
        tools = [#[cfg(false)] Deploy, Review, #[cfg(false)] Commit, #[cfg(not(false))] Commit],
        entry = [Review, #[cfg(false)] Deploy],
        ensure = [#[cfg(false)] Review before Deploy, Review before Commit],
    }
}

router! {
    #[cfg(false)]
    Gone { tools = [Deploy] }
}

fn main() {
    assert_eq!(Agent::graph().to_string(), "commit -> (terminal)\nreview -> commit");
    assert!(next_tools::<Plan>().names().eq(["review"]));
    let outcome = pollster::block_on(Agent::run().dispatch(Call::new("", "review", r#"{"diff":"+1"}"#)));
    assert_eq!(outcome.content(), "+1");
}

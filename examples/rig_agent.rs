//! A rig agent that may commit only after a review, and only with approval.
//!
//! `cargo run --example rig_agent` needs no key: the model is scripted, and tries to commit first.
//! For a real one, give `AgentBuilder::new` any rig model.

use std::error::Error;

use rig_agent::AgentBuilder;
use rig_core::test_utils::{MockCompletionModel, MockTurn};
use serde_json::json;
use toolroute::rig::{Conversation, WithRouter};
use toolroute::{Event, Options, router, tool};

/// Find files that match a query.
#[tool(next = [Review])]
fn search(query: String) -> Vec<&'static str> {
    ["src/lib.rs", "src/parser.rs"].into_iter().filter(|path| path.contains(&query)).collect()
}

/// Review a diff.
#[tool(next = [Search, Commit])]
fn review(diff: String) -> Result<&'static str, &'static str> {
    if diff.contains("todo!") { Err("the diff is unfinished") } else { Ok("no objections") }
}

/// Commit the change.
#[tool(next = [], approval)]
async fn commit(message: String) -> String {
    format!("committed: {message}")
}

router! {
    CodeReview { tools = [Search, Review, Commit], entry = [Search], ensure = [Review before Commit] }
}

fn scripted_model() -> MockCompletionModel {
    let commit = |id| MockTurn::tool_call(id, "commit", json!({"message": "Fix the parser"}));
    MockCompletionModel::from_turns([
        commit("call_1"),
        MockTurn::tool_call("call_2", "search", json!({"query": "parser"})),
        MockTurn::tool_call("call_3", "review", json!({"diff": "-old\n+new"})),
        commit("call_4"),
        MockTurn::text("The fix is committed."),
    ])
}

async fn fix_the_parser(
    print: impl Fn(String) + Clone + Send + Sync + 'static,
) -> Result<(), Box<dyn Error>> {
    let agent = AgentBuilder::new(scripted_model()).router(CodeReview).build();

    let show = print.clone();
    let options = Options::new().observe(move |event| {
        if let Event::Succeeded(call) | Event::Failed(call) | Event::Refused(call) = event {
            show(format!("{}: {}", call.name(), call.content()));
        }
    });
    let chat = Conversation::new(CodeReview::run().with_options(options), Vec::new());

    let mut reply = chat.prompt(&agent, "Fix the parser.").await;
    while let Some(pause) = chat.pause() {
        // A server would store `chat.snapshot()` and `chat.messages()` here, and ask its user.
        print(format!("approving {} {}", pause.call().name(), pause.call().arguments()));
        reply = chat.approve(&agent, pause.id())?.await;
    }
    print(reply?.output());
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    fix_the_parser(|line| println!("{line}")).await
}

#[tokio::test]
async fn the_early_commit_is_refused_and_the_approved_one_runs() {
    let (sender, lines) = std::sync::mpsc::channel();
    fix_the_parser(move |line| sender.send(line).unwrap()).await.unwrap();
    assert_eq!(
        lines.try_iter().collect::<Vec<_>>(),
        [
            "commit: Error: `commit` was not run: it may not be the first call. Legal now: search.",
            r#"search: ["src/parser.rs"]"#,
            "review: no objections",
            r#"approving commit {"message":"Fix the parser"}"#,
            "commit: committed: Fix the parser",
            "The fix is committed.",
        ]
    );
}

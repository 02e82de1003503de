//! The router of the design's examples, which has edges alone: search, review, commit.

use toolroute::{Options, Run, router, tool};

use crate::support::{Act, Log, both_ways};

/// Find files.
#[tool(next = [Review])]
pub async fn search(
    #[state] log: &Log,
    /// Words to look for.
    query: Option<String>,
    #[serde(default)] act: Act,
) -> Result<Vec<String>, String> {
    log.body("search", act).await.map(|()| query.into_iter().collect())
}

#[tool(next = [Search, Commit])]
pub async fn review(#[state] log: &Log, #[serde(default)] act: Act) -> Result<String, String> {
    log.body("review", act).await.map(|()| "fine".to_owned())
}

#[tool(next = [])]
pub async fn commit(#[state] log: &Log, #[serde(default)] act: Act) -> Result<u32, String> {
    log.body("commit", act).await.map(|()| 7)
}

router! {
    pub Coding {
        tools = [Search, Review, Commit],
        entry = [Search],
        ensure = [Review before Commit],
        state = Log,
    }
}

pub fn coding(options: Options) -> Run<Coding> {
    Coding::run_with(Log::default()).with_options(options)
}

/// A new run for each way through the engine.
pub fn runs() -> [Run<Coding>; 2] {
    both_ways().map(coding)
}

//! Three tool structs, and the graph that they make.

use toolroute::{Tool, router, tool};

/// Find the files that mention a word.
#[derive(Tool)]
#[tool(next = [Search, Review])]
pub struct Search;

#[tool]
impl Search {
    async fn call(word: String) -> Vec<String> {
        vec![format!("src/{word}.rs")]
    }
}

/// Review a diff.
#[derive(Tool)]
#[tool(next = [Search, Review, Commit])]
pub struct Review;

#[tool]
impl Review {
    fn call(diff: String) -> Result<String, String> {
        if diff.contains("unwrap") { Err("handle the error".into()) } else { Ok("fine".into()) }
    }
}

/// Commit the change.
#[derive(Tool)]
#[tool(next = [])]
pub struct Commit;

#[tool]
impl Commit {
    fn call(message: String) -> String {
        format!("committed: {message}")
    }
}

router! {
    pub Coder { tools = [Search, Review, Commit], entry = [Search], ensure = [Review before Commit] }
}

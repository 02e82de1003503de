use reading::{Reading, Search};
use toolroute::{router, tool};

mod reading {
    use toolroute::{router, tool};

    /// Find files that match a query.
    #[tool(next = [Review])]
    pub async fn search(query: String) -> Vec<String> {
        let wanted = tidy(query.trim());
        vec![wanted]
    }

    /// Review a file.
    #[tool(next = any)]
    pub fn review() {}

    router! { pub Reading { tools = [Search, Review], must_call = [Review] } }

    fn tidy(text: &str) -> String {
        text.to_lowercase()
    }
}

/// Commit the change.
#[tool(next = [])]
fn commit() {}

router! { Agent { tools = [..Reading, Search, Commit] } }

fn main() {
    let _: Search = Agent::entry_tools().search;
    let _ = Agent::start().to(Search);
}

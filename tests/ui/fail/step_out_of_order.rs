use toolroute::{router, tool};

#[tool(next = [Review])]
fn search() {}

#[tool(next = [Search, Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

router! {
    Agent {
        tools = [Search, Review, Commit],
    }
}

async fn drive() {
    let (_, step) = Agent::start().to(Search).call(SearchInput {}).await.unwrap();
    let _ = step.to(Commit).call(CommitInput {}).await;
}

fn main() {}

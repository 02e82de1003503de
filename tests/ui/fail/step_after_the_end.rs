use toolroute::{router, tool};

#[tool(next = [])]
fn commit() {}

#[tool(anytime)]
fn think() {}

router! {
    Agent {
        tools = [Commit, Think],
        entry = any,
    }
}

async fn drive() {
    let (_, step) = Agent::start().to(Commit).call(CommitInput {}).await.unwrap();
    let _ = step.to(Think).call(ThinkInput {}).await;
}

fn main() {}

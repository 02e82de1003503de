use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

router! {
    Agent {
        tools = [Search],
    }
}

async fn drive() {
    let step = Agent::start();
    let _ = step.to(Search).call(SearchInput {}).await;
    let _ = step.to(Search).call(SearchInput {}).await;
}

fn main() {}

use toolroute::{router, tool};

#[tool(next = any)]
fn search() {}

#[tool(next = any)]
fn plan() {}

router! {
    Agent {
        tools = [Search],
    }
}

async fn drive() {
    let (_, step) = Agent::start().to(Search).call(SearchInput {}).await.unwrap();
    let _ = step.to(Plan).call(PlanInput {}).await;
}

fn main() {}

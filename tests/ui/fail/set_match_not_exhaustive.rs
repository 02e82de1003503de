use toolroute::tool;

#[tool(next = [Review])]
fn search() {}

#[tool(next = [Search, Commit])]
fn review() {}

#[tool(next = [])]
fn commit() {}

fn handle(call: AfterReviewCall) {
    match call {
        AfterReviewCall::Search(_) => {}
    }
}

fn main() {}

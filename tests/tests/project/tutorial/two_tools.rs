use toolroute::{Call, router, tool};

/// Run the tests.
#[tool(next = any)]
async fn run_tests() -> Result<String, String> {
    Ok("12 tests passed".into())
}

/// Commit the change.
#[tool(next = any)]
fn commit(message: String) -> String {
    format!("committed: {message}")
}

router! {
    Coder { tools = [RunTests, Commit] }
}

#[tokio::main]
async fn main() {
    let mut run = Coder::run();
    let outcome = run.dispatch(Call::new("1", "commit", r#"{"message":"Fix it"}"#)).await;
    println!("{}", outcome.content());
}

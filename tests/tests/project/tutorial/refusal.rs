use toolroute::{Call, router, tool};

/// Run the tests.
#[tool(next = any)]
async fn run_tests() -> Result<String, String> {
    Ok("12 tests passed".into())
}

/// Commit the change.
#[tool(next = any, requires = [RunTests])]
fn commit(message: String) -> String {
    format!("committed: {message}")
}

router! {
    Coder { tools = [RunTests, Commit], ensure = [RunTests before Commit] }
}

#[tokio::main]
async fn main() {
    let calls = [
        Call::new("1", "commit", r#"{"message":"Fix it"}"#),
        Call::new("2", "run_tests", "{}"),
        Call::new("3", "commit", r#"{"message":"Fix it"}"#),
    ];
    for outcome in Coder::run().dispatch_all(calls).await {
        println!("{}", outcome.content());
    }
}

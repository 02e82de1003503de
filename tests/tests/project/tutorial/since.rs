use toolroute::{Call, router, tool};

/// Edit a file.
#[tool(next = any)]
fn edit(path: String) -> String {
    format!("edited {path}")
}

/// Run the tests.
#[tool(next = any)]
async fn run_tests() -> Result<String, String> {
    Ok("12 tests passed".into())
}

/// Commit the change.
#[tool(next = any, requires = [RunTests since Edit])]
fn commit(message: String) -> String {
    format!("committed: {message}")
}

router! {
    Coder { tools = [Edit, RunTests, Commit], ensure = [RunTests since Edit before Commit] }
}

#[tokio::main]
async fn main() {
    let calls = [
        Call::new("1", "run_tests", "{}"),
        Call::new("2", "edit", r#"{"path":"src/lib.rs"}"#),
        Call::new("3", "commit", r#"{"message":"Fix it"}"#),
        Call::new("4", "run_tests", "{}"),
        Call::new("5", "commit", r#"{"message":"Fix it"}"#),
    ];
    for outcome in Coder::run().dispatch_all(calls).await {
        println!("{}", outcome.content());
    }
}

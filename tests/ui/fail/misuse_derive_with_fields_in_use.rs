use toolroute::{Context, Handler, NoState, Tool, router, tool};

#[derive(Tool, serde::Deserialize, schemars::JsonSchema)]
#[tool(next = any)]
struct Search {
    query: String,
}

impl Handler for Search {
    type Input = Self;
    type Output = String;
    type Error = String;
    type State = NoState;

    async fn call(input: Self, _: &NoState, _: Context<'_>) -> Result<String, String> {
        Ok(input.query)
    }
}

#[tool(next = [Search])]
fn plan() {}

router! { Agent { tools = [Plan, Search] } }

fn main() {}

use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool]
impl toolroute::Handler for Search {
    type Input = ();
    type Output = ();
    type Error = String;
    type State = ();

    async fn call((): (), (): &(), _: toolroute::Context<'_>) -> Result<(), String> {
        Ok(())
    }
}

router! { Agent { tools = [Search] } }

fn main() {}

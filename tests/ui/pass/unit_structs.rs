use toolroute::{Call, Context, Handler, Tool, next_tools, router, tool};

/// Find things.
#[tool(next = [Review])]
#[derive(Clone, Copy, Debug)]
struct Search;

#[derive(Tool)]
#[tool(next = [])]
#[tool(description = "Look it over.")]
struct Review;

/// A tool needs no body until a router lists it.
#[tool(next = [Draft])]
struct Draft;

macro_rules! body {
    ($tool:ty) => {
        impl Handler for $tool {
            type Input = ();
            type Output = String;
            type Error = String;
            type State = str;

            async fn call((): (), user: &str, context: Context<'_>) -> Result<String, String> {
                Ok(format!("{user} {}", context.call_id()))
            }
        }
    };
}

body!(Search);
body!(Review);

router! { pub Agent { tools = [Search, Review], state = String } }

fn main() {
    let _: Draft = next_tools::<Draft>().draft;
    assert_eq!((Search::DESCRIPTION, Review::DESCRIPTION), ("Find things.", "Look it over."));
    let mut run = Agent::run_with("ada".to_owned());
    assert_eq!(pollster::block_on(run.dispatch(Call::new("7", "search", "{}"))).content(), "ada 7");
}

use toolroute::{Tool, router, tool};

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Query;

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep(&mut self, _: &SearchInput, (): &()) {}
}

#[derive(Tool)]
#[tool(next = any, remember = Seen::keep)]
struct Search;

#[tool]
impl Search {
    fn call(_query: Query) {}
}

router! { Agent { tools = [Search], memory = Seen } }

fn main() {}

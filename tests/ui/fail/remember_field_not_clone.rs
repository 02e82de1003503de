use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep(&mut self, _: &GetOrderInput, _: &()) {}
}

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Query {}

#[tool(next = any, remember = Seen::keep)]
fn get_order(_query: Query) {}

router! { Shop { tools = [GetOrder], memory = Seen } }

fn main() {}

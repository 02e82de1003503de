use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

#[tool(next = any, remember = keep)]
fn get_order() {}

router! { Shop { tools = [GetOrder], memory = Seen } }

fn main() {}

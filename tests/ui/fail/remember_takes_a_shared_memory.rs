use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep(&self, _: &GetOrderInput, _: &u32) {}
}

#[tool(next = any, remember = Seen::keep)]
fn get_order() -> u32 {
    7
}

router! { Shop { tools = [GetOrder], memory = Seen } }

fn main() {}

use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep(&mut self, _: &GetOrderInput, _: &String) {}
}

#[tool(next = any, remember = Seen::keep)]
fn get_order() -> u32 {
    7
}

router! { Shop { tools = [GetOrder], memory = Seen } }

fn main() {}

use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep(&mut self, _: &GetOrderInput, _: &Order) {}
}

#[derive(serde::Deserialize)]
struct Order {}

#[tool(next = any, remember = Seen::keep)]
fn get_order() -> Order {
    Order {}
}

router! { Shop { tools = [GetOrder], memory = Seen } }

fn main() {}

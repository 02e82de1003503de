use toolroute::{router, tool};

#[derive(serde::Serialize)]
struct Order {
    items: Vec<Item>,
    cards: Vec<String>,
    status: String,
}

#[derive(serde::Serialize)]
struct Item {
    id: u64,
}

#[tool(next = any)]
fn get_order() -> Order {
    unimplemented!()
}

#[tool(next = any, requires = [GetOrder(output.items[*].id = item_ids)])]
fn refund(_item_ids: Vec<u64>) {}

router! { Shop { tools = [GetOrder, Refund] } }

fn main() {}

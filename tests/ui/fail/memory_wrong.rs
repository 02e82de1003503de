use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep(&mut self, _: &GetOrderInput, _: &()) {}

    fn is_pending<Input>(&self, _: &Input) -> Result<(), String> {
        Ok(())
    }
}

#[tool(next = any, remember = Seen::keep)]
fn get_order() {}

#[tool(next = any, check = [Seen::is_pending])]
fn cancel() {}

#[tool(next = any, check = [Seen::is_pending])]
fn refund() {}

router! { Shop { tools = [GetOrder, Cancel, Refund], memory = String } }

fn main() {}

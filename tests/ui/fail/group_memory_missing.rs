use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep<I>(&mut self, _: &I, _: &()) {}
}

#[tool(next = any, remember = Seen::keep)]
fn search() {}

#[tool(next = any, remember = Seen::keep)]
fn count() {}

router! { Reading { tools = [Search, Count], memory = Seen } }
router! { Agent { tools = [..Reading] } }

fn main() {}

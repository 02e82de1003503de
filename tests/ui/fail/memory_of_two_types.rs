use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn keep(&mut self, _: &PayInput, _: &()) {}
}

struct Budget;

impl Budget {
    fn has_room(&self, _: &PayInput) -> Result<(), String> {
        Ok(())
    }
}

#[tool(next = any, remember = Seen::keep, check = [Budget::has_room])]
fn pay() {}

router! { Shop { tools = [Pay], memory = Seen } }

fn main() {}

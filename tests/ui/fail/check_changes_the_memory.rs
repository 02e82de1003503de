use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn is_known(&mut self, _: &PayInput) -> Result<(), String> {
        Ok(())
    }
}

#[tool(next = any, check = [Seen::is_known])]
fn pay() {}

router! { Shop { tools = [Pay], memory = Seen } }

fn main() {}

use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

impl Seen {
    fn is_pending(&self, _: &CancelInput) -> Result<(), String> {
        Ok(())
    }
}

#[tool(next = any, check = [Seen::is_pending])]
fn cancel() {}

router! { Shop { tools = [Cancel] } }

fn main() {}

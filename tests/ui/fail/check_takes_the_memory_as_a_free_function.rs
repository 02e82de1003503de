use toolroute::{router, tool};

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Seen;

fn is_known(_: &Seen, _: &PayInput) -> Result<(), String> {
    Ok(())
}

#[tool(next = any, check = [is_known])]
fn pay() {}

router! { Shop { tools = [Pay], memory = Seen } }

fn main() {}

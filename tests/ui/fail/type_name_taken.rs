use toolroute::tool;

#[derive(serde::Serialize)]
struct Transfer;

#[tool(next = any)]
fn transfer() -> Result<Transfer, String> {
    Ok(Transfer)
}

fn main() {}

use toolroute::{router, tool};

#[tool(next = any, requires = [#[cfg(false)] Passkey | #[cfg(false)] Password])]
fn pay() {}

router! {
    Shop {
        tools = [Pay],
    }
}

fn main() {}

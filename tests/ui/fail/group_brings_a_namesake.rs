use toolroute::{router, tool};

mod files {
    #[super::tool(next = any, name = "search_files")]
    pub fn search() {}

    super::router! { pub Files { tools = [Search] } }
}

#[tool(next = any)]
fn search() {}

router! { Agent { tools = [Search, ..files::Files] } }

fn main() {}

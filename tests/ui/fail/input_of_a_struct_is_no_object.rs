// This is a warning, unless it is denied.
#![deny(deprecated)]

use toolroute::{Tool, router, tool};

#[derive(Tool)]
#[tool(next = any)]
struct Search;

#[tool]
impl Search {
    fn call(#[input] _words: Vec<String>) {}
}

router! { Agent { tools = [Search] } }

fn main() {}

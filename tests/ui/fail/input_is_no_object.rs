// This is a warning, unless it is denied.
#![deny(deprecated)]

use toolroute::tool;

#[tool(next = any)]
fn echo(#[input] text: String) -> String {
    text
}

fn main() {}

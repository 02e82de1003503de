use toolroute::tool;

#[tool(next = any, type = "SendMail")]
fn send() {}

fn main() {}

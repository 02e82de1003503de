use toolroute::tool;

#[tool(next = any, type = SendMail)]
struct Mail;

fn main() {}

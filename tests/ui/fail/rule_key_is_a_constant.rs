use toolroute::tool;

#[tool(next = any)]
fn get_order() {}

#[tool(next = any, requires = [GetOrder(output.status = "delivered")])]
fn refund() {}

fn main() {}

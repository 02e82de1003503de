use toolroute::tools;

#[tools]
fn pay() {}

fn main() {}

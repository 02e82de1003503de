use toolroute::{router, tool};

struct Bank;

#[tool]
impl Bank {
    #[tool(next = any)]
    fn pay(&self) {}
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

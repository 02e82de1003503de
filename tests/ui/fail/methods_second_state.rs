use toolroute::{router, tools};

struct Bank;

#[tools]
impl Bank {
    #[tool(next = any)]
    fn pay(&self, #[state] _rate: &u32) {}
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

use toolroute::{router, tools};

struct Bank;

#[tools]
impl Bank {
    #[tool(next = any)]
    fn pay(self) {}
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

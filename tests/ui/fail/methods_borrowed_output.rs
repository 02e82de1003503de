use toolroute::{router, tools};

struct Bank;

#[tools]
impl Bank {
    #[tool(next = any)]
    fn pay(&self) -> &str {
        "paid"
    }
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

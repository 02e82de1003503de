use toolroute::{router, tools};

struct Bank;

#[tools]
impl Bank {
    #[tool(next = any)]
    pub fn pay(&self) -> Self {
        Self
    }
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

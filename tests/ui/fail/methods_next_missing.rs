use toolroute::{router, tools};

struct Bank;

#[tools]
impl Bank {
    #[tool]
    fn pay(&self) {}
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

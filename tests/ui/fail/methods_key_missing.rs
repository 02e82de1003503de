use toolroute::{router, tools};

struct Bank;

#[tools]
impl Bank {
    #[tool(next = any, max_calls = 1 per acount)]
    fn pay(&self, _account: String) {}
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

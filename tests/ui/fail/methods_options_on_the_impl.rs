use toolroute::{router, tools};

struct Bank;

#[tools(read_only)]
impl Bank {
    #[tool(next = any)]
    fn pay(&self) {}
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

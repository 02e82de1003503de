use toolroute::{router, tools};

struct Bank;

trait Service {
    fn pay(&self);
}

#[tools]
impl Service for Bank {
    #[tool(next = any)]
    fn pay(&self) {}
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

use toolroute::{router, tools};

struct Bank(u32);

#[tools]
impl Bank {
    #[tool(next = any)]
    fn pay(&mut self, dollars: u32) {
        self.0 -= dollars;
    }

    #[tool(next = any, requires = [Pay(dollars)])]
    fn refund(&self, dollars: u32) -> u32 {
        dollars
    }
}

router! { Teller { tools = [Pay, Refund], state = Bank } }

fn main() {
    let _ = PayInput { dollars: 1 };
}

use toolroute::{router, tools};

struct Bank<Db>(Db);

#[tools]
impl<Db> Bank<Db> {
    #[tool(next = any)]
    fn pay(&self) {}

    #[tool(next = any)]
    fn refund(&self) {}
}

router! { Teller { tools = [Pay], state = Bank<u8> } }

fn main() {}

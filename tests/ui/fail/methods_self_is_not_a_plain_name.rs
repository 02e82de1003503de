use toolroute::{router, tools};

struct Bank<Db>(Db);

#[tools]
impl Bank<u8> {
    #[tool(next = any, max_calls = Self::MOST)]
    fn pay(&self) {}
}

router! { Teller { tools = [Pay], state = Bank<u8> } }

fn main() {}

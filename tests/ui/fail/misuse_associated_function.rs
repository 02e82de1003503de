use toolroute::tool;

struct Bank;

impl Bank {
    #[tool(next = [Balance])]
    async fn balance(_id: String, #[state] _bank: &Bank) -> u32 {
        0
    }
}

fn main() {}

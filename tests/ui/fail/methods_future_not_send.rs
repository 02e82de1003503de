use toolroute::{router, tools};

struct Bank;

#[tools]
impl Bank {
    #[tool(next = any)]
    async fn pay(&self) {
        let shared = std::rc::Rc::new(1);
        std::future::ready(()).await;
        drop(shared);
    }
}

router! { Teller { tools = [Pay], state = Bank } }

fn main() {}

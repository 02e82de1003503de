use toolroute::{router, tool};

#[tool(next = any)]
async fn search() {
    let shared = std::rc::Rc::new(1);
    std::future::ready(()).await;
    drop(shared);
}

router! {
    Agent {
        tools = [Search],
    }
}

fn main() {}

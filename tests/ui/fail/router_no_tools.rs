use toolroute::router;

router! {
    Agent {
        tools = [],
    }
}

fn main() {}

use toolroute::router;

router! {
    Agent {
        entry = any,
    }
}

fn main() {}

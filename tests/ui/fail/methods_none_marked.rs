use toolroute::tools;

struct Bank;

#[tools]
impl Bank {
    fn pay(&self) {}
}

fn main() {}

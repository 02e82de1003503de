use toolroute::tool;

struct Search;

#[tool]
impl Search {
    fn call() {}
}

fn main() {}

use toolroute::tool;

struct Index;

impl Index {
    #[tool(next = any)]
    fn search(&self) {}
}

fn main() {
    Index.search();
}

use toolroute::{router, tools};

struct Repo(Vec<String>);

#[tools]
impl Repo {
    /// Find files that match a query.
    #[tool(next = [Review])]
    async fn search(&self, query: String) -> Vec<String> {
        let wanted = tidy(query.trim());
        self.0.iter().filter(|file| file.contains(&wanted)).cloned().collect()
    }

    /// Review a file.
    #[tool(next = [])]
    fn review(&self, file: String) -> bool {
        self.has(&file)
    }

    fn has(&self, file: &String) -> bool {
        self.0.contains(file)
    }
}

router! { Agent { tools = [Search, Review], state = Repo } }

fn tidy(text: &str) -> String {
    text.to_lowercase()
}

fn main() {
    let _ = Agent::start_with(Repo(Vec::new())).to(Search);
}

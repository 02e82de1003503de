use tools::{Repo, Review, Search};

// The items of an indented function reach the compiler by a way of their own.
mod tools {
    use toolroute::tool;

    pub struct Repo(pub Vec<String>);

    /// Find files that match a query.
    #[tool(next = [Review])]
    pub async fn search(query: String, #[state] repo: &Repo) -> Vec<String> {
        let wanted = tidy(query.trim());
        repo.0.iter().filter(|file| file.contains(&wanted)).cloned().collect()
    }

    /// Review a file.
    #[tool(next = [])]
    pub fn review(file: String) -> bool {
        file.is_empty()
    }

    fn tidy(text: &str) -> String {
        text.to_lowercase()
    }
}

toolroute::router! { Agent { tools = [Search, Review], state = Repo } }

fn main() {
    let _ = Agent::start_with(Repo(Vec::new())).to(Search);
}

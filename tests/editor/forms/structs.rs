use toolroute::{Tool, router, tool};

/// Find files that match a query.
#[derive(Tool)]
#[tool(next = [Review])]
struct Search;

#[tool]
impl Search {
    async fn call(query: String) -> std::io::Result<Vec<String>> {
        let wanted = tidy(query.trim());
        Ok(vec![wanted])
    }
}

/// Review a file.
#[derive(Tool)]
#[tool(next = [])]
struct Review;

#[tool]
impl Review {
    fn call(file: String) -> usize {
        file.len()
    }
}

router! { Agent { tools = [Search, Review] } }

fn tidy(text: &str) -> String {
    text.to_lowercase()
}

fn main() {
    let _ = Agent::start().to(Search).call(SearchInput { query: String::new() });
}

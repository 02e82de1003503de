use toolroute::{next_tools, router, tool};

struct Repo(Vec<String>);

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Range {
    from: usize,
}

/// Find files that match a query.
#[tool(next = [Review])]
async fn search(query: String, range: Range, #[state] repo: &Repo) -> Vec<String> {
    let wanted = tidy(query.trim());
    repo.0.iter().skip(range.from).filter(|file| file.contains(&wanted)).cloned().collect()
}

/// Review a file.
#[tool(next = [], requires = [Search(output[*] = file)], max_calls = 2 per file)]
fn review(file: String) -> Result<usize, String> {
    Ok(file.len())
}

router! { Agent { tools = [Search, Review], entry = [Search], state = Repo } }

fn tidy(text: &str) -> String {
    text.to_lowercase()
}

fn main() {
    let _: Review = next_tools::<Search>().review;
    let _ = Agent::start_with(Repo(Vec::new())).to(Search);
}

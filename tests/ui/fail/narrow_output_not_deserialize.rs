use toolroute::tool;

#[derive(serde::Serialize)]
struct Verdict(bool);

#[tool(next = [Review], narrow = { Verdict(true) => [] })]
fn review() -> Verdict {
    Verdict(true)
}

fn main() {}

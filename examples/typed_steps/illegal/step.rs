#[path = "../tools.rs"]
mod tools;

fn skip_the_review(step: toolroute::Step<tools::Coder, tools::Search>) {
    let _ = step.to(tools::Commit);
}

fn main() {}

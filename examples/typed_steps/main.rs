//! The compile-time side of toolroute. `cargo run -p typed_steps` runs it against a scripted model.

mod tools;

use std::error::Error;

use toolroute::{Call, ToolSet, next_tools};
use tools::*;

/// What the model calls, whatever it is offered.
const SCRIPT: [(&str, &str); 5] = [
    ("search", r#"{"word":"parser"}"#),
    ("commit", r#"{"message":"Fix it"}"#),
    ("review", r#"{"diff":"+ text.parse().unwrap()"}"#),
    ("review", r#"{"diff":"+ text.parse()?"}"#),
    ("commit", r#"{"message":"Fix the parser"}"#),
];

/// Offers the model the successors of its last success. There is one arm for each tool: a new edge needs no
/// change here, and a new tool does not compile until it has its arm.
async fn converse(model: impl IntoIterator<Item = Call<'_>>) -> Vec<String> {
    let (mut run, mut transcript) = (Coder::run(), Vec::new());
    let mut offered = Coder::entry_tools().widen::<CoderTools>();
    for call in model {
        let line = format!("offered {offered:?}, called {}", call.name());
        let step = async {
            Ok::<_, Box<dyn Error>>(
                match offered.parse(&call).map_err(|it| it.to_model_text())? {
                    CoderCall::Search(input) => {
                        let files: Vec<String> = run.to(Search).call(input).await?;
                        (files.join(", "), next_tools::<Search>().widen())
                    }
                    CoderCall::Review(input) => {
                        (run.to(Review).call(input).await?, next_tools::<Review>().widen())
                    }
                    CoderCall::Commit(input) => {
                        (run.to(Commit).call(input).await?, next_tools::<Commit>().widen())
                    }
                },
            )
        };
        match step.await {
            Ok((reply, next)) => {
                transcript.push(format!("{line}: {reply}"));
                offered = next;
            }
            Err(error) => transcript.push(format!("{line}: {error}")),
        }
    }
    transcript
}

/// With no model, the position is in the type, and a step out of turn does not compile.
async fn by_hand() -> Result<String, Box<dyn Error>> {
    let (files, step) =
        Coder::start().to(Search).call(SearchInput { word: "lexer".into() }).await?;
    let (_, step) = step.to(Review).call(ReviewInput { diff: "+ one line".into() }).await?;
    Ok(step.to(Commit).call(CommitInput { message: files.join(", ") }).await?.0)
}

fn main() -> Result<(), Box<dyn Error>> {
    let model = SCRIPT.map(|(name, arguments)| Call::new("", name, arguments));
    println!("{}", pollster::block_on(converse(model)).join("\n"));
    println!("{}", pollster::block_on(by_hand())?);
    Ok(())
}

#[test]
fn a_commit_runs_only_after_a_review_that_passed() {
    let lines = pollster::block_on(converse(SCRIPT.map(|(name, text)| Call::new("", name, text))));
    assert!(lines[1].contains("`commit` was not run") && lines[2].ends_with("handle the error"));
    assert!(!lines[3].contains("commit") && lines[4].ends_with("committed: Fix the parser"));
}

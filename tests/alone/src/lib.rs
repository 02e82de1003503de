//! Every kind of generated code, in a crate that has no serde of its own and allows no warning.

#![deny(warnings, missing_docs, clippy::pedantic)]
#![deny(missing_debug_implementations, missing_copy_implementations, unreachable_pub)]
#![deny(unused_qualifications, unused_results, elided_lifetimes_in_paths, unused_lifetimes)]
#![forbid(unsafe_code)]

use toolroute::{Context, Handler, NoState, Tool, router, tool, tools};

/// The application's state.
#[derive(Debug)]
pub struct Repo {
    /// The files in it.
    pub files: Vec<String>,
}

/// Find files by name.
#[tool(next = [Review], max_calls = [10, 2 per (query, limit)])]
#[must_use]
pub async fn search(
    /// Part of a name.
    query: String,
    #[serde(default)] limit: Option<usize>,
    #[state] repo: &Repo,
    #[context] context: &Context<'_>,
) -> Vec<String> {
    context.progress("searching");
    let found = repo.files.iter().filter(|file| file.contains(&query));
    found.take(limit.unwrap_or(usize::MAX)).cloned().collect()
}

/// Review a file.
///
/// # Errors
/// When it has no name.
#[tool(next = [Search, Commit], narrow = { false => [Search] })]
pub fn review(file: String) -> Result<bool, String> {
    if file.is_empty() { Err("name a file".to_owned()) } else { Ok(file != "secrets") }
}

/// Commit a reviewed file.
#[tool(next = [], requires = [Review(file)], not_after = [Confirm(output = file)], approval)]
#[must_use]
pub fn commit(file: String) -> String {
    format!("committed {file}")
}

/// Ask the user, in the browser, for a file to keep out.
#[tool(next = any, external)]
pub fn confirm() -> String;

/// Think aloud.
#[derive(Debug, Tool)]
#[tool(anytime)]
pub struct Think;

impl Handler for Think {
    type Input = ();
    type Output = ();
    type Error = String;
    type State = NoState;

    async fn call((): (), _: &NoState, _: Context<'_>) -> Result<(), String> {
        Ok(())
    }
}

router! {
    /// A careful coding agent.
    pub CodeReview {
        tools = [Search, Review, Commit, Think, Confirm],
        ensure = [Review before Commit],
        must_call = [Review],
        state = Repo,
    }
}

/// Count the files.
#[derive(Debug, Tool)]
#[tool(next = any, error_chain, title = "Count")]
pub struct Count;

#[tool]
impl Count {
    fn call(ending: String, #[state] repo: &Repo) -> usize {
        repo.files.iter().filter(|file| file.ends_with(&ending)).count()
    }
}

#[tools]
impl Repo {
    /// Whether a file exists.
    #[tool(next = [Count], read_only)]
    #[must_use]
    pub async fn has(&self, file: String) -> bool {
        self.files.contains(&file)
    }

    /// Say goodbye.
    #[tool(next = [], type = Leave)]
    fn drop_out(&self) {}
}

router! {
    /// Tools in the other forms.
    pub Browser { tools = [Has, Count, Leave], state = Repo }
}

router! {
    Unused { tools = [Think], entry = [Think] }
}

router! {
    /// The same agent, as a group.
    pub Included { tools = [..CodeReview, ..Unused], entry = [Search, Confirm], state = Repo }
}

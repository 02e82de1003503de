//! `error_chain`: what the model reads of an error with causes.

use std::error::Error;
use std::{fmt, io};

use anyhow::Context as _;
use toolroute::{Tool, router, tool};

use crate::call;

fn disk() -> io::Error {
    io::Error::other("disk full")
}

fn with_context() -> anyhow::Result<()> {
    Err(disk()).context("writing the log").context("saving")
}

#[derive(Debug, thiserror::Error)]
enum SaveError {
    #[error("cannot save")]
    Quiet(#[source] io::Error),
    #[error("cannot save: {0}")]
    Telling(#[source] io::Error),
}

#[derive(Debug)]
struct Circle;

impl fmt::Display for Circle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("again")
    }
}

impl Error for Circle {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&Circle)
    }
}

#[tool(next = any)]
fn outermost() -> anyhow::Result<()> {
    with_context()
}

#[tool(next = any, error_chain)]
fn whole() -> anyhow::Result<()> {
    with_context()
}

#[tool(next = any, error_chain)]
fn typed(tells: bool) -> Result<(), SaveError> {
    Err(if tells { SaveError::Telling(disk()) } else { SaveError::Quiet(disk()) })
}

#[derive(Tool)]
#[tool(next = any, error_chain)]
struct Boxed;

#[tool]
impl Boxed {
    fn call() -> Result<(), Box<dyn Error + Send + Sync>> {
        Err(SaveError::Quiet(disk()).into())
    }
}

#[tool(next = any, error_chain)]
fn text() -> Result<(), String> {
    Err("no".into())
}

#[tool(next = any, error_chain)]
fn endless() -> Result<(), Circle> {
    Err(Circle)
}

router! { Saver { tools = [Outermost, Whole, Typed, Boxed, Text, Endless] } }

fn content(name: &str, arguments: &str) -> String {
    call(&mut Saver::run(), name, arguments).into_content()
}

#[test]
fn causes_are_shown_only_when_the_author_asks() {
    assert_eq!(content("outermost", ""), "Error: saving");
    assert_eq!(content("whole", ""), "Error: saving: writing the log: disk full");
}

#[test]
fn any_error_gives_the_causes_that_it_has() {
    assert_eq!(content("typed", r#"{"tells":false}"#), "Error: cannot save: disk full");
    assert_eq!(content("boxed", ""), "Error: cannot save: disk full");
    assert_eq!(content("text", ""), "Error: no");
}

#[test]
fn a_cause_is_not_said_twice() {
    assert_eq!(content("typed", r#"{"tells":true}"#), "Error: cannot save: disk full");
    assert_eq!(content("endless", ""), "Error: again");
}

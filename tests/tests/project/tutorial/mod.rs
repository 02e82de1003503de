//! The tutorial's program at each step. The page quotes these files, and what they print.

use std::cell::{Cell, RefCell};

use crate::page::{blocks, quotes};

const PAGE: &str = include_str!("../../../../docs/tutorial.md");

thread_local! {
    static PRINTED: RefCell<String> = const { RefCell::new(String::new()) };
    static TYPED: Cell<&'static str> = const { Cell::new("") };
}

/// Takes the place of the standard macro in the programs below.
macro_rules! println {
    ($($argument:tt)*) => {
        super::print_line(&format!($($argument)*))
    };
}

fn print_line(line: &str) {
    PRINTED.with_borrow_mut(|printed| *printed += &format!("{line}\n"));
}

/// What the programs below know as `std`. Its input is `TYPED`, echoed as by a terminal.
mod scripted_std {
    pub use std::error;

    pub mod io {
        pub struct Stdin;

        pub fn stdin() -> Stdin {
            Stdin
        }

        impl Stdin {
            pub fn read_line(&self, line: &mut String) -> std::io::Result<()> {
                *line += crate::tutorial::TYPED.get();
                crate::tutorial::print_line(line);
                Ok(())
            }
        }
    }
}

macro_rules! steps {
    ($($step:ident: $file:literal,)*) => {
        const SOURCES: &[&str] = &[$(include_str!($file)),*];
        $(mod $step {
            use ::std::process::{ExitCode, Termination};

            #[allow(unused_imports)]
            use super::scripted_std as std;

            include!($file);

            pub fn output() -> String {
                assert_eq!(main().report(), ExitCode::SUCCESS);
                super::PRINTED.take()
            }
        })*
    };
}

steps! {
    two_tools: "two_tools.rs",
    refusal: "refusal.rs",
    since: "since.rs",
    provider: "provider.rs",
    finished: "finished.rs",
}

#[test]
fn the_tutorial_quotes_these_programs() {
    for block in [blocks(PAGE, "rust"), blocks(PAGE, "rust,ignore")].concat() {
        assert!(SOURCES.iter().any(|source| quotes(block, source)), "{block}");
    }
}

#[test]
fn the_tutorial_shows_what_each_step_prints() {
    let shown = blocks(PAGE, "text");
    TYPED.set("y");
    for output in
        [two_tools::output, refusal::output, since::output, provider::output, finished::output]
    {
        let printed = output();
        assert!(shown.contains(&printed.as_str()), "{printed}");
    }
}

#[test]
fn the_tutorial_shows_what_a_denial_tells_the_model() {
    TYPED.set("n");
    let printed = finished::output();
    let denial = printed.lines().find(|line| line.contains("the user said no")).unwrap();
    assert!(PAGE.contains(denial.trim()), "{denial}");
}

//! Comparisons of the library with a naive reading of its design: on seeded random conversations,
//! and on every short one.

mod checks;
mod exhaustive;
mod generate;
mod offers;
mod plan;
mod play;
mod reference;
mod routers;
mod standing;
#[allow(dead_code)]
#[path = "../core/support.rs"]
mod support;
mod together;
mod values;

use std::collections::BTreeMap;

/// How often each kind of case came up, so that a generator cannot go blind unnoticed.
#[derive(Default)]
struct Coverage(BTreeMap<String, usize>);

impl Coverage {
    fn saw(&mut self, kind: &str) {
        *self.0.entry(kind.to_owned()).or_default() += 1;
    }

    #[track_caller]
    fn assert_reached(&self, kinds: &str) {
        for kind in kinds.split_whitespace() {
            assert!(self.0.get(kind).is_some_and(|&n| n >= 5), "too few of {kind}: {:?}", self.0);
        }
    }
}

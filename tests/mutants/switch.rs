//! Added to the woven copy of the library: says which mutant is on, and notes what a test reaches.

use std::io::Write;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

static ACTIVE: AtomicUsize = AtomicUsize::new(0);
static ENTERED: [AtomicBool; 4096] = [const { AtomicBool::new(false) }; 4096];

/// The mutant's number, or 0 for none. The compiler always evaluates the original.
#[inline]
pub(crate) const fn active(function: usize) -> usize {
    const fn in_the_compiler(_: usize) -> usize {
        0
    }
    std::intrinsics::const_eval_select((function,), in_the_compiler, at_run_time)
}

#[inline]
fn at_run_time(function: usize) -> usize {
    if !ENTERED[function].load(Acquire) {
        enter(function);
    }
    ACTIVE.load(Relaxed)
}

#[cold]
fn enter(function: usize) {
    ACTIVE.store(std::env::var("MUTANT").map_or(0, |it| it.parse().unwrap()), Relaxed);
    if let Ok(path) = std::env::var("REACHED") {
        let mut file = std::fs::File::options().append(true).open(path).unwrap();
        file.write_all(format!("{function}\n").as_bytes()).unwrap();
    }
    ENTERED[function].store(true, Release);
}

/// One type for all versions of a function that returns `impl Iterator`.
#[derive(Clone)]
pub(crate) enum Either<A, B> {
    This(A),
    Other(B),
}

impl<A: Iterator, B: Iterator<Item = A::Item>> Iterator for Either<A, B> {
    type Item = A::Item;

    fn next(&mut self) -> Option<A::Item> {
        match self {
            Self::This(this) => this.next(),
            Self::Other(other) => other.next(),
        }
    }
}

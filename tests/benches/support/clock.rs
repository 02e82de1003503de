//! Times two pieces of work against each other.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

const RACE: Duration = Duration::from_secs(4);
const CALLS_PER_SAMPLE: usize = 2000;

/// Nanoseconds for one call of each. Short samples of the two alternate, and the fastest of each
/// counts, so that whatever else the machine does touches both alike or neither.
pub fn race<A, B>(
    mut ours: impl FnMut(usize) -> A,
    mut theirs: impl FnMut(usize) -> B,
) -> (f64, f64) {
    let start = Instant::now();
    (0..).take_while(|_| start.elapsed() < RACE).fold((f64::MAX, f64::MAX), |(a, b), round| {
        (a.min(sample(&mut ours, round)), b.min(sample(&mut theirs, round)))
    })
}

#[inline(never)]
fn sample<T>(work: &mut impl FnMut(usize) -> T, round: usize) -> f64 {
    let start = Instant::now();
    for call in 0..CALLS_PER_SAMPLE {
        black_box(work(round * CALLS_PER_SAMPLE + call));
    }
    start.elapsed().as_secs_f64() * 1e9 / CALLS_PER_SAMPLE as f64
}

/// Polls a future that never has to wait, so that no executor is part of the figure.
#[inline(always)]
pub fn ready<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return value;
        }
    }
}

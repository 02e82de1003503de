//! Calls a tool that panics. Where panics unwind that is the call's outcome, and this exits with 0.

use toolroute::Call;
use toolroute_edge::{Agent, Log, finish};

fn main() {
    let mut run = Agent::run_with(Log::default());
    finish(run.dispatch(Call::new("1", "review", r#"{"diff":""}"#)));
}

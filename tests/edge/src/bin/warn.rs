//! One run in warn mode, with an illegal call. Exits with the number of edge warnings.

use std::process::ExitCode;

use toolroute::{Call, EDGE_INIT_WARNING, Mode};
use toolroute_edge::{Agent, Log, finish};

fn main() -> ExitCode {
    let log = Log::default();
    let mut run = Agent::run_with(log.clone()).with_options(log.hooks().mode(Mode::Warn));
    assert!(finish(run.dispatch(Call::new("1", "commit", r#"{"diff":"+1"}"#))).is_success());

    let (edge, rest): (Vec<_>, Vec<_>) =
        log.take().into_iter().partition(|line| line == EDGE_INIT_WARNING);
    assert!(rest[0].starts_with("'commit' called after '<start>'"));
    assert_eq!(rest[1..], ["gate", "checkpoint", "commit"]);
    (edge.len() as u8).into()
}

//! What becomes of calls that were let in together, when their turn is dropped before any has started.

use toolroute::{Options, router, tool};

use crate::support::*;

#[tool(next = any, read_only)]
fn look(_waits: bool) {}

router! { Eyes { tools = [Look] } }

#[test]
fn a_call_that_waited_for_the_next_ones_gate_was_not_run_and_is_not_interrupted() {
    let options = Options::new().gate_async(|call| async move {
        if call.input::<Look>().unwrap().waits {
            std::future::pending::<()>().await;
        }
        Ok(())
    });
    let mut run = Eyes::run().with_options(options);
    let calls = [r#"look {"waits":false}"#, r#"look {"waits":true}"#].map(call);
    assert!(poll_once(run.dispatch_all(calls)).is_none());
    assert_eq!(verdict(&run.cancel_turn()[0]), "cancelled");
}

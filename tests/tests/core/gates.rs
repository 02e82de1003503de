//! Gates that are plain closures, and gates that hold the call while they wait.

use std::sync::{Arc, Mutex};

use toolroute::{Failure, Options, Rule, router, tool};

use crate::support::*;

#[tool(next = any, max_calls = 1)]
fn refund(cents: u32) -> u32 {
    cents
}

router! { Shop { tools = [Refund] } }

fn at_most_50() -> [Options; 2] {
    let judge = |cents| if cents > 50 { Err("too much".to_owned()) } else { Ok(()) };
    [
        Options::new().gate_sync(move |call| judge(call.input::<Refund>().unwrap().cents)),
        Options::new().gate_async(move |call| async move {
            let input = call.input::<Refund>().unwrap();
            give_way(2).await;
            assert_eq!(call.name(), "refund");
            judge(input.cents)
        }),
    ]
}

#[test]
fn a_gate_of_either_kind_denies_or_lets_the_input_through() {
    for options in at_most_50() {
        let mut run = Shop::run().with_options(options.clone());
        let calls = [r#"refund {"cents":51}"#, r#"refund {"cents":50}"#].map(call);
        let outcomes = pollster::block_on(run.dispatch_all(calls));
        assert_refused(&outcomes[0], Rule::Gate, &["it was denied: too much"]);
        assert_eq!(outcomes[1].content(), "50");

        let mut run = Shop::run().with_options(options);
        let denied = pollster::block_on(run.to(Refund).call(RefundInput { cents: 51 }));
        assert!(matches!(denied, Err(Failure::Refused(why)) if why.rule() == Rule::Gate));
        assert_eq!(pollster::block_on(run.to(Refund).call(RefundInput { cents: 7 })), Ok(7));
    }
}

#[test]
fn an_async_gate_that_keeps_the_call_has_refused_it() {
    let kept = Arc::new(Mutex::new(None));
    let mut run = Shop::run().with_options(Options::new().gate_async(move |call| {
        *kept.lock().unwrap() = Some(call);
        async { Ok(()) }
    }));
    assert_refused(&run.send(r#"refund {"cents":1}"#), Rule::Gate, &["kept the call"]);
    assert_eq!(run.legal(), ["refund"]);
}

#[test]
fn a_call_that_is_dropped_at_an_async_gate_leaves_no_trace() {
    let mut run = Shop::run().with_options(at_most_50()[1].clone());
    assert!(poll_once(run.dispatch(call(r#"refund {"cents":1}"#))).is_none());
    assert_eq!(run.legal(), ["refund"]);
}

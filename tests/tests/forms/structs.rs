//! `#[tool] impl`: the body of a tool that is declared as a struct.

use schemars::JsonSchema;
use serde::Deserialize;
use toolroute::{Context, Tool, router, tool};

use crate::call;

/// Not `Clone`, which an input only needs for `remember`.
#[derive(Deserialize, JsonSchema)]
struct Range {
    from: u8,
}

mod declared {
    /// Count on.
    #[derive(toolroute::Tool)]
    #[tool(next = any, max_calls = Self::MOST per range.from)]
    pub struct CountOn;
}

#[tool]
impl declared::CountOn {
    const MOST: u32 = 1;

    fn step() -> u8 {
        1
    }

    #[serde(rename_all = "camelCase")]
    fn call(range: Range, #[serde(default = "Self::step")] step_size: u8) -> u8 {
        range.from + step_size
    }
}

#[derive(Tool)]
#[tool(next = any)]
struct Whole;

#[tool]
impl Whole {
    async fn call(#[input] range: Range, #[context] context: Context<'_>) -> String {
        format!("{} {}", range.from, context.call_id())
    }
}

router! { Counter { tools = [declared::CountOn, Whole] } }

#[test]
fn call_takes_the_parameters_and_attributes_of_a_function() {
    let mut run = Counter::run();
    assert_eq!(call(&mut run, "count_on", r#"{"range":{"from":1}}"#).content(), "2");
    assert_eq!(call(&mut run, "count_on", r#"{"range":{"from":2},"stepSize":3}"#).content(), "5");
    assert!(call(&mut run, "count_on", r#"{"range":{"from":1}}"#).violation().is_some());
    assert_eq!(call(&mut run, "whole", r#"{"from":3}"#).content(), "3 7");
}

#[test]
fn call_stays_callable() {
    let CountOnInput { range, step_size } = CountOnInput { range: Range { from: 1 }, step_size: 2 };
    assert_eq!(declared::CountOn::call(range, step_size), 3);
}

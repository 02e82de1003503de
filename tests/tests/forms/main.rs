//! The ways to declare a tool, and what each tells about itself.

mod errors;
mod methods;
mod rules;
mod specs;
mod structs;

use toolroute::{Call, Outcome, Policy, Run};

fn call<P: Policy>(run: &mut Run<P>, name: &str, arguments: &str) -> Outcome {
    pollster::block_on(run.dispatch(Call::new("7", name, arguments)))
}

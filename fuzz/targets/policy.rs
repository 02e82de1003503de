//! The command's policy files. An input is a file's bytes.
//!
//! A comment such as `#> read {"path":"a"}` is also a call for the policy to judge.

#![no_main]

// The command has no library, so its modules are compiled in here.
#[allow(dead_code, unused_imports)]
#[path = "../../toolroute-cli/src"]
mod command {
    pub mod draw;
    pub mod failure;
    pub mod json;
    pub mod policy;
    pub mod text;
}

use command::{draw, failure, json, policy, text};
use draw::{Format, draw};
use policy::Policy;
use pollster::block_on;
use toolroute_fuzz::{assert_labels_hold, assert_tidy, at_second};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    match Policy::read("p.toml", file) {
        Ok(policy) => {
            draw_all(&policy);
            judge(&policy, &String::from_utf8_lossy(file));
        }
        Err(failure) => {
            let shown = failure.to_string();
            assert!(shown.starts_with("error: ") && shown.contains("p.toml"), "{shown}");
            assert!(!shown.contains('\x1b'), "it could steer a terminal: {shown:?}");
        }
    }
});

fn draw_all(policy: &Policy) {
    let text = draw(policy, Format::Text);
    let unindented = text.lines().filter(|line| !line.starts_with(' '));
    assert_eq!(unindented.count(), policy.graph.tools().len(), "{text}");
    assert_labels_hold(&draw(policy, Format::Mermaid));
    assert_labels_hold(&draw(policy, Format::Dot));
}

fn judge(policy: &Policy, file: &str) {
    let written = file.lines().filter_map(|line| line.strip_prefix("#> ")?.split_once(' '));
    let each = policy.tools.iter().map(|tool| (&*tool.name, r#"{"path":"/a","id":1,"n":2}"#));
    let mut run = policy.graph.run().with_options(at_second(0).mend(false));
    for (name, arguments) in written.chain(each) {
        match block_on(run.admit(policy.as_judged(policy.unwrapped(name), arguments))) {
            Ok(permit) => drop(run.settle(permit, Ok(arguments.to_owned())).unwrap()),
            Err(outcome) => {
                assert_tidy(&outcome);
                if let Some(violation) = outcome.violation() {
                    let reason = policy.reason(violation, name, arguments);
                    let refusal = policy.refusal(violation, name, &reason, true);
                    assert!(refusal.starts_with("Error: ") && !refusal.contains('\n'), "{refusal}");
                }
                run.cancel_turn();
            }
        }
    }
}

//! Which tools a group brings, and how they get their state.

use toolroute::{router, tool};

use crate::bank::paying::{Paying, Transfer};
use crate::bank::reading::{Balance, Reading};
use crate::bank::{Bank, call, names};

#[tool(next = [])]
fn leave() {}

#[test]
fn a_group_brings_its_tools_in_its_place_and_they_run() {
    router! { Teller { tools = [Leave, ..Reading, Transfer], state = Bank } }

    assert_eq!(names::<Teller>(), ["leave", "balance", "statement", "transfer"]);
    let mut run = Teller::run_with(Bank(70));
    assert!(!call(&mut run, "transfer", r#"{"dollars":5}"#).is_success());
    assert_eq!(call(&mut run, "balance", "").content(), "70");
    assert_eq!(call(&mut run, "statement", r#"{"month":"May"}"#).content(), "nothing in May");
    assert_eq!(call(&mut run, "transfer", r#"{"dollars":5}"#).content(), "5");
}

#[test]
fn a_tool_that_arrives_twice_counts_once() {
    router! { Both { tools = [..Reading, ..Paying], state = Bank } }
    router! { Before { tools = [Balance, ..Reading], state = Bank } }
    router! { After { tools = [..Reading, crate::bank::reading::Balance], state = Bank } }

    assert_eq!(names::<Both>(), ["balance", "statement", "transfer", "receipt"]);
    assert_eq!(names::<Before>(), ["balance", "statement"]);
    assert_eq!(names::<After>(), ["balance", "statement"]);
}

#[test]
fn groups_nest() {
    router! { One { tools = [..Reading], state = Bank } }
    router! { Three { tools = [..Two, Leave, ..One], state = Bank } }
    router! { Two { tools = [..One, ..Paying], state = Bank } }

    assert_eq!(names::<Three>(), ["balance", "statement", "transfer", "receipt", "leave"]);
    assert_eq!(call(&mut Three::run_with(Bank(3)), "balance", "").content(), "3");
}

#[test]
fn cfg_works_on_a_group_and_inside_one() {
    router! { Some { tools = [#[cfg(false)] Gone, Balance, #[cfg(true)] Leave], state = Bank } }
    router! { All { tools = [#[cfg(false)] ..Gone, #[cfg(true)] ..Some], state = Bank } }

    assert_eq!(names::<All>(), ["balance", "leave"]);
}

#[test]
fn each_tool_takes_its_part_of_the_including_routers_state() {
    struct App(Bank);

    impl AsRef<Bank> for App {
        fn as_ref(&self) -> &Bank {
            &self.0
        }
    }

    router! { Plain { tools = [Leave], entry = any } }
    router! { Site { tools = [..Reading, ..Plain], state = App } }

    let mut run = Site::run_with(App(Bank(9)));
    assert_eq!(call(&mut run, "balance", "").content(), "9");
    assert!(call(&mut run, "leave", "").is_success());
}

#[test]
fn a_group_of_more_than_sixteen_tools_keeps_each_with_its_body() {
    macro_rules! echoes {
        ($($function:ident $tool:ident)*) => {
            $(#[tool(next = any)] fn $function() -> &'static str { stringify!($function) })*
            router! { Many { tools = [$($tool),*] } }
        };
    }
    echoes!(a A b B c C d D e E f F g G h H i I j J k K l L m M n N o O p P q Q r R);
    router! { More { tools = [Leave, ..Many] } }

    let mut run = More::run();
    assert_eq!(names::<More>().len(), 19);
    for name in names::<Many>() {
        assert_eq!(call(&mut run, name, "").content(), name);
    }
    let (said, _) = pollster::block_on(More::start().to(R).call(RInput {})).unwrap();
    assert_eq!(said, "r");
}

//! The rules that a group brings.

use serde::{Deserialize, Serialize};
use toolroute::{router, tool};

use crate::bank::paying::{Paying, Receipt, Transfer};
use crate::bank::reading::{Balance, Reading, Statement};
use crate::bank::{Bank, call};

#[test]
fn a_groups_must_call_is_owed_beside_the_routers_own() {
    router! { Teller { tools = [..Paying, ..Reading], must_call = [Statement], state = Bank } }

    let mut run = Teller::run_with(Bank(1));
    assert!(run.check_finish().is_err());
    call(&mut run, "statement", r#"{"month":"May"}"#);
    assert!(run.check_finish().is_ok());
    call(&mut run, "balance", "");
    call(&mut run, "transfer", r#"{"dollars":1}"#);
    assert!(run.check_finish().is_err());
    call(&mut run, "receipt", "");
    assert!(run.check_finish().is_ok());
}

#[test]
fn a_router_with_groups_has_the_graph_of_one_that_spells_them_out() {
    router! { Again { tools = [..Paying], state = Bank } }
    router! {
        Grouped {
            name = "Teller",
            tools = [..Paying, ..Again, Statement],
            ensure = [Balance before Transfer],
            must_call = [Statement],
            state = Bank,
        }
    }
    router! {
        Spelt {
            name = "Teller",
            tools = [Balance, Transfer, Receipt, Statement],
            ensure = [Balance before Transfer, Balance since Transfer before Transfer],
            must_call = [Statement, Receipt after Transfer],
            state = Bank,
        }
    }

    let [grouped, spelt] = [Grouped::graph(), Spelt::graph()].map(serde_json::to_value);
    assert_eq!(grouped.unwrap(), spelt.unwrap());
}

#[test]
fn a_groups_ensure_with_since_guards_the_including_router_too() {
    #[tool(next = [Test])]
    fn edit() {}
    #[tool(next = [Test, Commit])]
    fn test(passes: bool) -> Result<(), &'static str> {
        if passes { Ok(()) } else { Err("red") }
    }
    #[tool(next = [])]
    fn commit() {}
    router! {
        Coding {
            tools = [Edit, Test, Commit],
            entry = [Edit],
            ensure = [Test since Edit before Commit],
        }
    }
    router! { Agent { tools = [..Coding], entry = [Edit] } }

    let mut run = Agent::run();
    assert!(run.legal_names().eq(["edit"]));
    call(&mut run, "edit", "");
    call(&mut run, "test", r#"{"passes":true}"#);
    assert!(run.legal_names().eq(["test", "commit"]));
    call(&mut run, "test", r#"{"passes":false}"#);
    assert!(run.legal_names().eq(["test"]));
}

#[test]
fn a_groups_tools_use_the_including_routers_memory() {
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct Seen(u32);

    impl Seen {
        fn count(&mut self, _: &LookInput, (): &()) {
            self.0 += 1;
        }
    }

    #[tool(next = any, remember = Seen::count)]
    fn look() {}
    router! { Looking { tools = [Look], memory = Seen } }
    router! { Agent { tools = [..Looking, Receipt], memory = Seen } }

    let mut run = Agent::run();
    call(&mut run, "look", "");
    assert_eq!(run.memory().0, 1);
}

//! Sets and steps of a router with groups.

use pollster::block_on;
use toolroute::{Call, ToolSet, router, tool};

use crate::bank::paying::{Paying, Transfer, TransferInput};
use crate::bank::reading::{Balance, BalanceInput, Reading, Statement};
use crate::bank::{Bank, call};

#[tool(next = [Balance])]
fn login() {}

router! { Open { tools = [..Reading, ..Paying], state = Bank } }
router! { Locked { tools = [Login, ..Open], entry = [Login, Statement], state = Bank } }

#[test]
fn sets_have_one_field_and_one_variant_for_each_tool() {
    let all = Open::next_tools::<Balance>();
    let _: (Balance, Statement, Transfer) = (all.balance, all.statement, all.transfer);
    assert!(all.names().eq(["balance", "statement", "transfer", "receipt"]));
    match all.parse(&Call::new("", "transfer", r#"{"dollars":4}"#)).unwrap() {
        OpenCall::Transfer(input) => assert_eq!(input.dollars, 4),
        OpenCall::Balance(_) | OpenCall::Statement(_) | OpenCall::Receipt(_) => panic!("not this"),
    }
    let _: Transfer = Open::entry_tools().transfer;
    assert!(Locked::entry_tools().names().eq(["login", "statement"]));
}

#[test]
fn steps_go_through_own_tools_and_those_of_groups() {
    let step = Locked::start_with(Bank(8));
    let ((), step) = block_on(step.to(Login).call(LoginInput {})).unwrap();
    let (dollars, step) = block_on(step.to(Balance).call(BalanceInput {})).unwrap();
    let (sent, _) = block_on(step.to(Transfer).call(TransferInput { dollars })).unwrap();
    assert_eq!(sent, 8);
}

#[test]
fn a_run_becomes_the_step_at_a_groups_tool() {
    let mut run = Open::run_with(Bank(8));
    call(&mut run, "balance", "");
    let run = run.into_step::<Transfer>().unwrap_err();
    assert!(run.into_step::<Balance>().is_ok());
}

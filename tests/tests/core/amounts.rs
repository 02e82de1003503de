//! `max_sum` and `max_attempts`.

use toolroute::{Failure, Graph, Options, Rule, Run, router, tool};

use crate::support::*;

fn limited(rule: &str) -> Run<Graph> {
    any_order("pay").max_sum("pay", rule).build().unwrap().run()
}

fn paying(dollars: &str) -> String {
    format!(r#"pay {{"account":1,"dollars":{dollars}}}"#)
}

#[test]
fn amounts_add_exactly_and_this_call_is_included() {
    for (limit, allowed, refused) in [
        ("500", &["499", "1", "0"][..], "1"),
        ("500", &[], "501"),
        ("500", &[], "1e308"),
        ("0.3", &["0.1", "0.2", "-0.0"], "1e-300"),
        ("1", &["0.1"; 10], "0.1"),
        ("9007199254740993", &["9007199254740992", "1"], "1"),
        ("1e20", &["18446744073709551615", "8e19"], "18446744073709551615"),
    ] {
        let mut run = limited(&format!("{limit} of dollars"));
        allowed.iter().for_each(|dollars| expect_settled(&mut run, &[(&paying(dollars), "ok")]));
        expect_settled(&mut run, &[(&paying(refused), "max_sum")]);
    }
}

#[tool(anytime, max_sum = 0.3 of dollars)]
fn tip(dollars: Option<f32>) -> Option<f32> {
    dollars
}

router! { Tips { tools = [Tip] } }

#[test]
fn a_float_of_either_width_counts_as_its_shortest_decimal() {
    Tips::run().expect(&[
        (r#"tip {"dollars":0.1}"#, "ok"),
        (r#"tip {"dollars":0.2}"#, "ok"),
        (r#"tip {"dollars":1e-9}"#, "max_sum"),
    ]);
}

#[test]
fn an_amount_that_is_negative_absent_or_not_a_finite_number_is_refused() {
    for dollars in ["-1", "-1e-300", "null", r#""5""#, "true", "[5]"] {
        let said = reason(&mut limited("500 of dollars"), &paying(dollars));
        assert_eq!(said, "`dollars` must be a number, and not negative", "{dollars}");
    }
    assert_eq!(
        reason(&mut limited("500 of dollars"), "pay"),
        "its rules need a value for `dollars`"
    );
    for dollars in [None, Some(-0.1), Some(f32::NAN), Some(f32::INFINITY), Some(f32::NEG_INFINITY)]
    {
        let error = now(Tips::start().to(Tip).call(TipInput { dollars })).unwrap_err().error;
        assert!(
            matches!(&error, Failure::Refused(it) if it.reason().contains("`dollars`")),
            "{error}"
        );
    }
}

#[test]
fn an_interrupted_amount_counts_until_it_is_cleared() {
    let mut run = limited("500 of dollars per account");
    expect_settled(&mut run, &[(&paying("100"), "ok")]);
    interrupt(&mut run, &paying("300"));
    assert_says(
        reason(&mut run, &paying("101")),
        &["only 100 is left (counting calls whose effect is not known"],
    );
    assert!(!run.clear_interrupted(&call(r#"pay {"account":2,"dollars":300}"#)));
    assert!(run.clear_interrupted(&call(&paying("300"))));
    assert!(!run.clear_interrupted(&call(&paying("100"))));
    expect_settled(&mut run, &[(&paying("401"), "max_sum"), (&paying("400"), "ok")]);
}

#[test]
fn an_interrupted_call_for_nothing_can_be_cleared() {
    let graph = any_order("pay").max_sum("pay", "5 of dollars per account").max_calls("pay", "1");
    let mut run = graph.build().unwrap().run();
    interrupt(&mut run, &paying("0"));
    assert!(run.clear_interrupted(&call(&paying("0"))));
    expect_settled(&mut run, &[(&paying("5"), "ok")]);
}

#[test]
fn a_running_amount_is_in_the_checkpoint() {
    let (saved, graph) = (
        Checkpoints::default(),
        any_order("pay").max_sum("pay", "500 of dollars").build().unwrap(),
    );
    fail(&mut graph.run().with_options(saved.options()), &paying("300"));
    let mut run = Run::resume(graph, saved.stored().remove(0), ()).unwrap();
    expect_settled(&mut run, &[(&paying("201"), "max_sum"), (&paying("200"), "ok")]);
}

#[test]
fn a_number_and_its_string_share_one_sum() {
    let other = r#"pay {"account":"1","dollars":300}"#;
    expect_settled(
        &mut limited("500 of dollars per account"),
        &[(&paying("300"), "ok"), (other, "max_sum")],
    );
}

#[test]
fn a_sum_stays_on_offer_until_even_nothing_is_too_much() {
    let mut run = limited("500 of dollars");
    expect_settled(&mut run, &[(&paying("500"), "ok"), (&paying("0"), "ok")]);
    assert_eq!(run.legal(), ["pay"]);
    let mut run = run.with_options(warn_into(&Log::default()));
    expect_settled(&mut run, &[(&paying("1"), "ok")]);
    assert!(run.legal().is_empty());
}

#[test]
fn every_call_that_started_is_an_attempt_even_if_it_is_cleared() {
    let mut run = any_order("login help").max_attempts("login", "3").build().unwrap().run();
    fail(&mut run, "login");
    interrupt(&mut run, "login");
    assert!(run.clear_interrupted(&call("login")));
    let mut run = run.with_options(Options::new().gate(|_| async { Err("closed".to_owned()) }));
    expect_settled(&mut run, &[("login", "gate"), ("login [", "arguments")]);
    let mut run = run.with_options(Options::new());
    expect_settled(&mut run, &[("login", "ok")]);
    assert_refused(
        &run.send("login"),
        Rule::MaxAttempts,
        &["has reached its limit of 3 attempts. Legal now: help."],
    );
}

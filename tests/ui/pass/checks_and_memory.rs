//! Each way to write a `check`, a `remember` and `else approval`.

#![deny(warnings)]
#![allow(unused_variables)]

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use toolroute::{Call, Outcome, Policy, Run, router, tool};

fn call<P: Policy>(run: &mut Run<P>, name: &str, arguments: &str) -> Outcome {
    pollster::block_on(run.dispatch(Call::new("", name, arguments)))
}

fn failed_check<P: Policy>(run: &mut Run<P>, name: &str, arguments: &str) -> Option<String> {
    Some(call(run, name, arguments).violation()?.check().unwrap().to_owned())
}

#[derive(Serialize, Deserialize)]
struct Order {
    status: String,
}

type ShopError = std::io::Error;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Seen { status: BTreeMap<String, String> }

impl Seen {
    fn keep_status(&mut self, input: &GetOrderInput, order: &Order) {
        self.status.insert(input.order_id.clone(), order.status.clone());
    }

    fn is_pending(&self, input: &CancelInput) -> Result<(), String> {
        match self.status.get(&input.order_id) {
            Some(status) if status == "pending" => Ok(()),
            _ => Err("only a pending order can be cancelled".into()),
        }
    }
}

#[tool(next = any, remember = Seen::keep_status)]
async fn get_order(order_id: String) -> Result<Order, ShopError> {
    Ok(Order { status: order_id })
}

#[tool(next = any, requires = [GetOrder(order_id)], check = [Seen::is_pending])]
async fn cancel(order_id: String) { /* … */ }

router! { Shop { tools = [GetOrder, Cancel], memory = Seen } }

fn a_check_reads_what_was_remembered() {
    let run = &mut Shop::run();
    for (order, failed) in [("pending", None), ("shipped", Some("Seen::is_pending"))] {
        let order = &format!(r#"{{"order_id":"{order}"}}"#);
        call(run, "get_order", order);
        assert_eq!(failed_check(run, "cancel", order).as_deref(), failed);
    }
}

#[derive(Serialize)]
struct Payee {
    iban: String,
}

#[tool(next = any)]
fn list_payees() -> Vec<Payee> {
    Vec::new()
}

#[tool(next = any, check = [is_small else approval], requires = [ListPayees(output[*].iban = iban) else approval])]
fn pay(iban: String, dollars: u32) {}

fn is_small(input: &PayInput) -> Result<(), String> {
    if input.dollars < 100 { Ok(()) } else { Err("it is large".into()) }
}

#[tool(
    next = any,
    not_after = [ListPayees else approval],
    max_calls = 1 else approval,
    max_attempts = [1 per dollars within "1h" else approval],
    max_sum = 5 of dollars else approval,
)]
fn tip(dollars: u32) {}

router! { Bank { tools = [ListPayees, Pay, Tip] } }

fn each_kind_of_rule_can_ask_for_approval() {
    let run = &mut Bank::run();
    call(run, "pay", r#"{"iban":"X","dollars":100}"#);
    assert_eq!(run.pause().unwrap().reasons().len(), 2);
    run.cancel_turn();
    for name in ["tip", "list_payees", "tip"] {
        call(run, name, if name == "tip" { r#"{"dollars":5}"# } else { "" });
    }
    assert_eq!(run.pause().unwrap().reasons().len(), 4);
}

#[derive(Clone, Deserialize, schemars::JsonSchema)]
struct Query {
    text: String,
}

impl Query {
    fn has_text(&self) -> Result<(), &'static str> {
        if self.text.is_empty() { Err("it is empty") } else { Ok(()) }
    }
}

impl CountInput {
    fn is_a_number(&self) -> Result<(), std::num::ParseIntError> {
        self.text.parse::<u8>().map(drop)
    }
}

trait HasText {
    fn text(&self) -> &str;

    fn is_ascii(&self) -> Result<(), String> {
        if self.text().is_ascii() { Ok(()) } else { Err("it is not ASCII".into()) }
    }
}

impl HasText for Query {
    fn text(&self) -> &str {
        &self.text
    }
}

mod checks {
    pub(super) fn is_short(input: &impl super::HasText) -> Result<(), String> {
        if input.text().len() < 5 { Ok(()) } else { Err("it is long".into()) }
    }
}

#[tool(next = any, check = [Query::has_text, checks::is_short, Query::is_ascii])]
fn search(#[input] query: Query) {}

struct Limits;

impl Limits {
    fn allow<Input>(_: &Input) -> Result<(), String> {
        Ok(())
    }
}

#[tool(next = any, check = [Limits::allow, CountInput::is_a_number])]
fn count(text: String) {}

#[derive(toolroute::Tool)]
#[tool(next = any, check = [Query::has_text])]
struct Find;

impl toolroute::Handler for Find {
    type Input = Query;
    type Output = ();
    type Error = String;
    type State = toolroute::NoState;

    async fn call(_: Query, _: &Self::State, _: toolroute::Context<'_>) -> Result<(), String> {
        Ok(())
    }
}

type Question = Query;

#[tool(next = any, check = [Query::has_text])]
fn ask(#[input] question: Question) {}

router! { Forgetful { tools = [Search, Count, Find, Ask] } }

fn a_method_of_the_input_needs_no_memory() {
    let run = &mut Forgetful::run();
    for (name, text, failed) in [
        ("search", "ok", None),
        ("search", "", Some("Query::has_text")),
        ("search", "too long", Some("checks::is_short")),
        ("search", "é", Some("Query::is_ascii")),
        ("count", "x", Some("CountInput::is_a_number")),
        ("find", "", Some("Query::has_text")),
        ("ask", "", Some("Query::has_text")),
    ] {
        assert_eq!(failed_check(run, name, &format!(r#"{{"text":"{text}"}}"#)).as_deref(), failed);
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Notes {
    calls: u32,
    words: Vec<String>,
}

impl Notes {
    fn count<Input, Output>(&mut self, _: &Input, _: &Output) {
        self.calls += 1;
    }

    fn keep_text(&mut self, _: &Query, text: &str) {
        self.words.push(text.to_owned());
    }

    fn keep_words(&mut self, _: &SplitInput, words: &[String]) {
        self.words.extend_from_slice(words);
    }

    fn is_early<Input>(&self, _: &Input) -> Result<(), String> {
        if self.calls < 2 { Ok(()) } else { Err("it is late".into()) }
    }

    fn is_new(&self, input: &impl HasText) -> Result<(), String> {
        if self.words.iter().any(|word| word == input.text()) { Err("it is old".into()) } else { Ok(()) }
    }
}

#[tool(next = any, remember = [Notes::count, Notes::keep_text], check = [Query::has_text, Notes::is_new])]
fn echo(#[input] query: Query) -> String {
    query.text
}

#[tool(next = any, remember = [Notes::keep_words, Notes::count], check = [Notes::is_early])]
#[derive(Clone, Debug)]
fn split(text: String) -> Vec<String> {
    text.split(' ').map(str::to_owned).collect()
}

#[tool(next = any, check = [Query::has_text, Notes::is_early])]
fn ask_early(#[input] question: Question) {}

router! { Mindful { tools = [Echo, Split, Count, Find, Ask, AskEarly], memory = Notes } }

fn generic_functions_serve_several_tools() {
    let run = &mut Mindful::run();
    for (name, text, failed) in [
        ("split", "a b", None),
        ("echo", "b", Some("Notes::is_new")),
        ("echo", "17", None),
        ("split", "c", Some("Notes::is_early")),
        ("ask_early", "c", Some("Notes::is_early")),
    ] {
        assert_eq!(failed_check(run, name, &format!(r#"{{"text":"{text}"}}"#)).as_deref(), failed);
    }
    assert_eq!(run.memory().words, ["a", "b", "17"]);
}

fn main() {
    a_check_reads_what_was_remembered();
    each_kind_of_rule_can_ask_for_approval();
    a_method_of_the_input_needs_no_memory();
    generic_functions_serve_several_tools();
}

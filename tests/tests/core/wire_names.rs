//! Keys whose fields have other names in JSON than in Rust.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toolroute::{Policy, Router, Rule, Run, router, tool};

use crate::support::*;

/// For each input: the key's path in Rust, its path as a model reads it, and arguments with `KEY`.
macro_rules! inputs {
    ($($test:ident: $input:ty, $($field:tt).+ => $shown:literal, $arguments:literal;)*) => {$(
        mod $test {
            use super::*;

            #[tool(next = any)]
            fn open(#[input] _input: $input) {}

            #[tool(next = any, requires = [Open($($field).+)], max_calls = 1 per $($field).+)]
            fn close(#[input] _input: $input) {}

            router! { Desk { tools = [Open, Close] } }

            #[test]
            fn is_read_and_named_as_in_json() {
                goes_by_wire_names(Desk, $shown, $arguments);
            }
        }
    )*};
}

macro_rules! types {
    ($($item:item)*) => {$(
        #[derive(Serialize, Deserialize, JsonSchema)]
        $item
    )*};
}

types! {
    #[serde(rename_all = "camelCase")]
    pub struct Camel { case_id: String }

    pub struct Renamed { #[serde(rename = "ticket", alias = "a_ticket")] case_id: String }

    pub struct OneWay { #[serde(rename(serialize = "out", deserialize = "in"))] case_id: String }

    pub struct Nested { #[serde(rename = "Case")] inner: Renamed }

    pub struct Flat { #[serde(flatten)] inner: Camel, urgent: bool }

    pub struct Swapped { #[serde(rename = "to")] from: String, #[serde(rename = "from")] to: String }

    pub struct Id(String);

    pub struct Wrapped { #[serde(rename = "caseId")] id: Id }

    pub struct Linked { #[serde(rename = "@id")] id: String }

    pub struct Dotted { #[serde(rename = "odata.id")] id: String }

    pub struct Marks { #[serde(rename = "a, b=(\"c\") | <50%>[*]")] id: String }

    pub struct Keyword { #[serde(rename = "output")] id: String }
}

inputs! {
    a_key_in_camel_case: Camel, case_id => "caseId", r#"{"caseId":KEY}"#;
    a_renamed_key_with_an_alias: Renamed, case_id => "ticket", r#"{"ticket":KEY}"#;
    a_key_that_is_written_under_another_name: OneWay, case_id => "in", r#"{"in":KEY}"#;
    a_nested_key: Nested, inner.case_id => "Case.ticket", r#"{"Case":{"ticket":KEY}}"#;
    a_flattened_key: Flat, inner.case_id => "caseId", r#"{"caseId":KEY,"urgent":true}"#;
    a_key_with_the_name_of_its_neighbour: Swapped, from => "to", r#"{"to":KEY,"from":"x"}"#;
    a_key_inside_a_newtype: Wrapped, id.0 => "caseId", r#"{"caseId":KEY}"#;
    a_key_with_an_at_sign: Linked, id => "@id", r#"{"@id":KEY}"#;
    a_key_with_a_dot: Dotted, id => "odata.id", r#"{"odata.id":KEY}"#;
    a_key_with_the_marks_of_rules: Marks, id => "| <50%>[*]", r#"{"a, b=(\"c\") | <50%>[*]":KEY}"#;
    a_key_called_output: Keyword, id => "output", r#"{"output":KEY}"#;
}

fn goes_by_wire_names<R: Router<State = ()>>(router: R, shown: &str, arguments: &str) {
    let stored = reread(R::graph());
    assert_eq!(&stored, R::graph());
    guards(router, shown, arguments);
    guards(R::graph().clone(), shown, arguments);
    guards(stored, shown, arguments);
    for drawing in [R::graph().to_dot(), R::graph().to_mermaid()] {
        let label = drawing.lines().find(|line| line.contains("requires")).unwrap();
        assert_eq!(label.matches('"').count(), 2, "{label}");
        assert!(!label.replace("<br>", "").contains(['<', '>']), "{label}");
    }
}

fn guards<P: Policy<State = ()>>(policy: P, shown: &str, arguments: &str) {
    let with = |tool: &str, key: &str| format!("{tool} {}", arguments.replace("KEY", key));
    let (a, b) = (r#""A""#, r#""B""#);
    let mut run = Run::new(policy.clone(), ());
    let refused = now(run.admit(call(&with("close", a)))).unwrap_err();
    assert_refused(&refused, Rule::Requires, &[&format!("{shown} = {a}")]);
    expect_settled(&mut run, &[(&with("open", a), "ok"), (&with("close", b), "requires")]);
    let script = [
        (&*with("close", a), "ok"),
        (&*with("close", a), "max_calls"),
        (&*with("open", b), "ok"),
        (&*with("close", b), "ok"),
    ];
    expect_settled(&mut moved_to(policy, &run), &script);
}

#[tool(next = any)]
#[serde(rename_all = "camelCase")]
fn find_case(#[serde(alias = "number")] case_id: String) -> Nested {
    Nested { inner: Renamed { case_id } }
}

#[tool(next = any, requires = [FindCase(case_id)], max_calls = 1 per case_id)]
fn escalate(#[serde(rename = "caseRef")] case_id: String) -> String {
    case_id
}

#[tool(next = any, requires = [FindCase(output.inner.case_id = id)])]
fn archive(#[input] _input: Linked) {}

router! { Cases { tools = [FindCase, Escalate, Archive] } }

const FIND_A: &str = r#"find_case {"caseId":"A"}"#;
const ESCALATE_A: &str = r#"escalate {"caseRef":"A"}"#;

#[test]
fn a_refusal_names_the_fields_of_the_tool_that_it_asks_for() {
    let mut run = Cases::run();
    assert_refused(&run.send(ESCALATE_A), Rule::Requires, &[r#"`find_case` with caseId = "A""#]);
    assert_refused(&run.send(r#"archive {"@id":"A"}"#), Rule::Requires, &[r#"Case.ticket = "A""#]);
}

#[test]
fn a_stored_graph_has_wire_names_and_escapes_the_odd_ones() {
    let stored = serde_json::to_value(Cases::graph()).unwrap();
    assert_eq!(stored["tools"][1]["requires"][0], "find_case(caseId = caseRef)");
    assert_eq!(stored["tools"][1]["max_calls"][0], "1 per caseRef");
    assert_eq!(stored["tools"][2]["requires"][0], "find_case(output.Case.ticket = %40id)");
    assert_eq!(stored["version"], 2, "a reader of version 1 knows no escapes");
}

#[test]
fn a_graph_reads_a_result_as_its_router_writes_it() {
    let (result, mut run) = (Cases::run().send(FIND_A).into_content(), Cases::graph().run());
    settle(&mut run, FIND_A, &result);
    let script = [(r#"archive {"@id":"B"}"#, "requires"), (r#"archive {"@id":"A"}"#, "ok")];
    expect_settled(&mut run, &script);
}

#[test]
fn a_graph_refuses_a_key_under_its_rust_name_or_an_alias() {
    for text in [r#"find_case {"case_id":"A"}"#, r#"find_case {"number":"A"}"#] {
        let refused = now(Cases::graph().run().admit(call(text))).unwrap_err();
        assert_refused(&refused, Rule::Arguments, &["`caseId`"]);
    }
}

#[test]
fn a_router_stores_its_keys_under_the_names_that_released_versions_read() {
    let mut run = Cases::run();
    run.expect(&[(FIND_A, "ok")]);
    let keys = &json(&run.saved())["guard"]["tools"]["find_case"]["keys"];
    assert_eq!(keys["input.case_id"], json(r#"{"values":{"\"A\"":{"succeeded":1}}}"#));
}

fn goes_on<P: Policy<State = ()>>(mut first: Run<impl Policy>, then: P) {
    let (find_b, escalate_b) = (FIND_A.replace('A', "B"), ESCALATE_A.replace('A', "B"));
    expect_settled(&mut first, &[(FIND_A, "ok"), (&find_b, "ok"), (ESCALATE_A, "ok")]);
    expect_settled(&mut moved_to(then, &first), &[(&escalate_b, "ok"), (ESCALATE_A, "max_calls")]);
}

#[test]
fn a_run_of_a_graph_goes_on_under_its_router() {
    goes_on(Cases::graph().run(), Cases);
}

#[test]
fn under_its_graph_the_renamed_keys_of_a_routers_run_count_as_unrecorded() {
    let mut run = Cases::run();
    expect_settled(&mut run, &[(FIND_A, "ok"), (ESCALATE_A, "ok")]);
    let script = [(ESCALATE_A, "requires"), (FIND_A, "ok"), (ESCALATE_A, "max_calls")];
    expect_settled(&mut moved_to(Cases::graph().clone(), &run), &script);
}

#[test]
fn two_rust_paths_to_one_json_field_survive_a_resume_of_the_graph() {
    #[tool(next = any, max_calls = [1 per id, 2 per id.0])]
    fn merge(#[input] _input: Wrapped) {}
    router! { Merges { tools = [Merge] } }

    for graph in [reread(Merges::graph()), Merges::graph().clone()] {
        let mut run = graph.run();
        expect_settled(&mut run, &[(r#"merge {"caseId":"A"}"#, "ok")]);
        let script = [(r#"merge {"caseId":"A"}"#, "max_calls"), (r#"merge {"caseId":"B"}"#, "ok")];
        expect_settled(&mut moved_to(graph, &run), &script);
    }
}

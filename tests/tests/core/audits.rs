//! Audits of small recorded conversations. The rules about history are in `history`.

use toolroute::Policy;
use toolroute::audit::{Record, audit};

use crate::coding::Coding;
use crate::shop::{REFUND_A, Shop};
use crate::support::*;

fn ok(text: &str) -> Record<'_> {
    Record::succeeded(call(text), "done")
}

fn found<'a>(policy: &impl Policy, records: impl IntoIterator<Item = Record<'a>>) -> String {
    let findings = audit(policy, records).into_iter();
    Vec::from_iter(findings.map(|found| format!("{} {}", found.call(), found.violation().rule())))
        .join(", ")
}

#[test]
fn a_legal_conversation_has_no_findings() {
    let records = [
        ok("search"),
        Record::failed(call("review")),
        ok("review"),
        ok("commit"),
        Record::final_answer(),
    ];
    assert_eq!(found(&Coding, records.clone()), "");
    assert_eq!(found(Coding::graph(), records), "");
}

#[test]
fn a_failed_or_unanswered_call_moves_nothing() {
    for review in [Record::failed(call("review")), Record::unanswered(call("review"))] {
        assert_eq!(found(&Coding, [ok("search"), review, ok("commit")]), "2 order");
    }
}

#[test]
fn an_illegal_call_that_succeeded_still_counts() {
    assert_eq!(found(&Coding, [ok("review"), ok("commit"), ok("search")]), "0 order, 2 order");
    assert_eq!(found(&Coding, [Record::failed(call("review")), ok("commit")]), "0 order, 1 order");
}

#[test]
fn bad_calls_are_reported_and_the_rest_is_still_audited() {
    let records = [
        ok("bogus"),
        Record::failed(call("search [")),
        Record::failed(call("search").cut_off()),
        ok("commit"),
    ];
    assert_eq!(found(&Coding, records), "0 unknown_tool, 1 arguments, 2 cut_off, 3 order");
}

#[test]
fn a_success_whose_key_cannot_be_read_counts_against_every_key_and_for_none() {
    assert_eq!(found(&Shop, [ok("get_order {"), ok(REFUND_A)]), "0 arguments, 1 requires");
    assert_eq!(
        found(&Shop, [ok(crate::shop::READ_A), ok("ship {"), ok(REFUND_A)]),
        "1 arguments, 2 not_after"
    );
}

#[test]
fn a_final_answer_is_checked_against_must_call() {
    let records = [ok("coupon"), Record::final_answer(), ok("note"), Record::final_answer()];
    assert_eq!(found(&Shop, records), "1 must_call");
}

#[test]
fn a_finding_serialises_with_its_place() {
    let finding = serde_json::to_value(&audit(&Coding, [ok("search"), ok("commit")])[0]).unwrap();
    assert_eq!(
        (finding["call"].as_u64(), finding["violation"]["prev"].as_str()),
        (Some(1), Some("search"))
    );
}

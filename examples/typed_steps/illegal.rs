//! Your own graph can have tests too: each file in `illegal/` must fail to compile, as its `.stderr` says.

#[test]
fn no_program_can_commit_after_a_search() {
    trybuild::TestCases::new().compile_fail("illegal/*.rs");
}

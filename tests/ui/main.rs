//! `TRYBUILD=overwrite cargo test -p toolroute-ui` rewrites the expected messages. Read each as the
//! person who made the mistake.

#[test]
fn each_mistake_fails_cargo_check_with_its_message() {
    // With no passing case beside them, trybuild uses `cargo check`.
    trybuild::TestCases::new().compile_fail("fail/*.rs");
}

#[test]
fn each_mistake_gives_exactly_one_error() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fail")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let messages: Vec<_> = paths.filter(|path| path.extension().unwrap() == "stderr").collect();
    assert!(!messages.is_empty());
    for path in messages {
        let text = std::fs::read_to_string(&path).unwrap();
        let errors = text.lines().filter(|line| line.starts_with("error")).count();
        assert_eq!(errors, 1, "{}", path.display());
    }
}

#[test]
fn unusual_but_correct_declarations_compile_and_run() {
    trybuild::TestCases::new().pass("pass/*.rs");
}

//! Policies that nobody would write.

use crate::support::{Folder, assert_has};

fn with_check(check: &str) -> Folder {
    Folder::new(format!("[tools.a]\ncheck = '{check}'"))
}

#[test]
fn a_check_that_could_overflow_the_stack_is_a_mistake() {
    let cases = [
        (format!("{}true{}", "(".repeat(90), ")".repeat(90)), "nests too deeply"),
        (format!("{}1 > 0", "1+".repeat(4000)), "nests too deeply"),
        (format!("input{}", ".a".repeat(4000)), "nests too deeply"),
        (format!("input{}", "[0]".repeat(2700)), "nests too deeply"),
        (format!("{}1 > 0", "1+".repeat(50_000)), "8 KiB long at most"),
    ];
    for (check, says) in cases {
        let ran = with_check(&check).run("check p.toml");
        assert_eq!(ran.status, 1);
        assert_has(ran.err, says);
    }
}

#[test]
fn a_long_list_of_conditions_is_not_too_deep() {
    let check = vec!["input.a.all(x, x.b.exists(y, y + 1 > 2))"; 100].join(" || ");
    assert_eq!(with_check(&check).run("check p.toml").err, "");
}

#[test]
fn no_text_of_a_policy_can_steer_a_terminal_or_break_a_line() {
    let cases = [
        (r#"[tools.a."\u001b[2J"]"#, r#"[tools."a.\u{1b}[2J"]"#),
        ("[tools.a]\ncheck = \"input.a == '\\u001b'\"", r"input.a == '\u{1b}'"),
        ("paths = \"a.\\nb\"\n[tools.a]\nmax_calls = '1 per a'", r"Give `a.\nb` as"),
    ];
    for (policy, shown) in cases {
        let ran = Folder::new(policy).run("graph p.toml");
        assert_has(ran.out + &ran.err, shown);
    }
}

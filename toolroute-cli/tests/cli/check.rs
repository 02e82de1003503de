//! `check`, `graph` and the help.

use crate::support::{Folder, assert_has, utf16};

const FILES: &str = r#"name = "files"
others = "allow"
must_call = []

[tools.read_text_file]
read_only = true

[tools.edit_file]
requires = ["read_text_file(path) since edit_file(path)"]
max_calls = ["20"]

[tools.move_file]
check = ["!input.source.endsWith('.env') else approval"]
"#;

/// The line's number, and the text above the carets.
fn underlined(report: &str) -> (usize, String) {
    let lines: Vec<_> = report.lines().collect();
    let at = lines.iter().position(|line| line.contains('^')).unwrap_or_else(|| panic!("{report}"));
    let marked = lines[at - 1].chars().zip(lines[at].chars()).filter(|(_, mark)| *mark == '^');
    (
        lines[at - 1].split('|').next().unwrap().trim().parse().unwrap(),
        marked.map(|(c, _)| c).collect(),
    )
}

#[test]
fn a_mistake_is_shown_with_its_file_line_text_and_fix() {
    let ran =
        Folder::new(FILES.replace("[\"read_text_file(", "[\"read_txt_file(")).run("check p.toml");
    let expected = r#"error: `edit_file` has `read_txt_file` in its `requires`, but `read_txt_file` is not a tool of `files`
 --> p.toml:9:14
  |
9 | requires = ["read_txt_file(path) since edit_file(path)"]
  |              ^^^^^^^^^^^^^
  |
  = help: did you mean `read_text_file`?
"#;
    assert_eq!((ran.status, &*ran.out, &*ran.err), (1, "", expected));
}

#[test]
fn each_kind_of_mistake_is_underlined_where_it_stands() {
    let cases = [
        ("othres = 'allow'\n[tools.a]", 1, "othres", "did you mean `others`?"),
        ("others = 'yes'\n[tools.a]", 1, "'yes'", r#""refuse" or "allow""#),
        ("requires = 'a'\n[tools.a]", 1, "requires", "move it below"),
        ("[tools.a]\nrequire = 'a'", 2, "require", "did you mean `requires`?"),
        ("[tools.a]\nentry = 'a'", 2, "entry", "move it above"),
        ("[tools.a]\nnarrow = 'a'", 2, "narrow", "needs Rust code"),
        ("[tools.a]\napproval = 'true'", 2, "'true'", "without quotes"),
        ("[tools.a]\nrequires = [1]", 2, "1", "text in quotes"),
        ("[tools.a]\nnext = []\nanytime = true", 3, "anytime", "remove one"),
        ("[tools.fs.read]", 1, "read", r#"[tools."fs.read"]"#),
        ("[tools]\na = true", 2, "true", "[tools.NAME]"),
        ("[tools.a]\n[tools.'b c']", 2, "b c", "1 to 128"),
        ("[tools.a]\nnext = ['a', 'ship']", 2, "ship", "add `[tools.ship]`"),
        (
            "[tools.a]\n[tools.b]\nrequires = 'a since (b | x.y)'",
            3,
            "x.y",
            r#"add `[tools."x.y"]`"#,
        ),
        ("others = 'allow'\n[tools.a]\nnot_after = 'ship'", 3, "ship", "needs its table"),
        ("entry = ['a', 'login']\n[tools.a]", 1, "login", "needs its table"),
        ("must_call = 'test after a'\n[tools.a]", 1, "test", "needs its table"),
        ("ensure = 'a before ship'\n[tools.a]", 1, "ship", "needs its table"),
        ("ensure = 'a then b'\n[tools.a]", 1, "'a then b'", "a before b"),
        ("ensure = ['a  before b']\n[tools.a]\n[tools.b]", 1, "'a  before b'", "start -> b"),
        ("entry = []\n[tools.a]", 1, "entry", "empty"),
        ("[tools.a]\nmax_calls = [2, 0]", 2, "0", "could never run"),
        ("[tools.a]\nmax_calls = 0", 2, "0", r#"to ban the tool, write `check = "false"`"#),
        ("[tools.a]\nnot_after = 'a'\nmax_calls = 'a'", 3, "'a'", "form is `max_calls = "),
        ("[tools.a]\n[tools.b]\nrequires = ['a', 'a(id']", 3, "'a(id'", "not closed"),
        ("entry = 'a'\n[tools.a]\nnext = 'a'\n[tools.lost]", 4, "lost", "no path reaches"),
        ("[tools.a]\ncheck = 'input.n >'", 2, "'input.n >'", "not valid CEL"),
        ("[tools.a]\ncheck = 'input.n < 3 else aproval'", 2, "else aproval", "`else approval`?"),
        ("[tools.a]\ncheck = 'input.n < 3 esle approval'", 2, "esle approval", "`else approval`?"),
        ("[tools.a]\ncheck = 'input.n < else approval'", 2, "'input.n < else approval'", "CEL"),
        ("[tools.a]\nmax_calls = '1 else aproval'", 2, "else aproval", "`else approval`?"),
        ("[tools.a]\nnot_after = 'a els approve'", 2, "els approve", "`else approval`?"),
        ("[tools.a]\ncheck = 'count < 3'", 2, "count", "`input.count`"),
        ("[tools.a]\ncheck = 'input.p.endswith(\"x\")'", 2, "endswith", "`endsWith`"),
        ("paths = 'pth'\n[tools.a]\nmax_calls = '1 per path'", 1, "'pth'", "did you mean `path`?"),
        ("paths = 'p'\nroot = 'src'\n[tools.a]\nmax_calls = '1 per p'", 2, "'src'", "absolute"),
        ("root = '/src'\n[tools.a]", 1, "'/src'", "no effect"),
    ];
    for (policy, line, text, fix) in cases {
        let ran = Folder::new(policy).run("check p.toml");
        assert_eq!((ran.status, underlined(&ran.err)), (1, (line, text.to_owned())), "{}", ran.err);
        assert_has(ran.err, fix);
    }
}

#[test]
fn a_rule_that_cannot_be_parsed_is_shown_a_valid_form_of_its_option() {
    let tools = "[tools.read]\n[tools.edit]\n[tools.ship]\n[tools.run_tests]\n\
        [tools.review]\n[tools.commit]\nrequires = 'review since edit'\n[tools.a]";
    for (option, rule) in [
        ("requires", "read(path) fails"),
        ("requires", "read | ship since edit"),
        ("not_after", "ship or edit"),
        ("max_calls", "3 with edit"),
        ("max_attempts", "three"),
        ("max_sum", "500"),
        ("requires", "read since"),
        ("not_after", ""),
        ("must_call", "read after"),
        ("ensure", "read since before ship"),
        ("must_call", "read then edit"),
        ("ensure", "read and edit before ship"),
    ] {
        let check = |line: &str| {
            let policy = match option {
                "must_call" | "ensure" => format!("{line}\n{tools}"),
                _ => format!("{tools}\n{line}"),
            };
            Folder::new(policy).run("check p.toml")
        };
        let report = check(&format!("{option} = '{rule}'")).err;
        let (_, form) =
            report.split_once("a valid form is `").unwrap_or_else(|| panic!("{report}"));
        assert!(form.starts_with(option), "{report}");
        let ran = check(form.trim_end().trim_end_matches('`'));
        assert_eq!(ran.status, 0, "{}", ran.err);
    }
}

#[test]
fn all_misspelt_options_are_reported_at_once() {
    let ran =
        Folder::new("nmae = 'x'\n[tools.a]\nreadonly = true\nmax_call = 1").run("check p.toml");
    assert_eq!(ran.err.matches("did you mean").count(), 3, "{}", ran.err);
}

#[test]
fn what_cannot_be_read_has_status_2() {
    let cases: [(&[u8], _); 4] = [
        (b"[tools.a]\n[tools.a]", "p.toml:2"),
        ("[tools.a]\nrequires = “a”".as_bytes(), "curly quotes"),
        (b"[tools.a]\nrequires = \"a within \"1h\"\"", "`within 10m`"),
        (b"[tools.a]\n# caf\xE9", "line 2 is not UTF-8"),
    ];
    for (policy, says) in cases {
        let ran = Folder::new(policy).run("check p.toml");
        assert_eq!(ran.status, 2);
        assert_has(ran.err, says);
    }
    let ran = Folder::new("").run("check absent.toml");
    assert_eq!(ran.status, 2);
    assert_has(ran.err, "cannot read absent.toml");
}

#[test]
fn an_empty_policy_is_a_mistake() {
    let ran = Folder::new("").run("check p.toml");
    assert_eq!(ran.status, 1);
    assert_has(ran.err, "[tools.NAME]");
}

#[test]
fn a_policy_reads_the_same_however_it_was_saved() {
    let forms: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| utf16(text, u16::to_le_bytes),
    ];
    let faulty = format!("# né\n{}", FILES.replace("max_calls", "max_call"));
    for save in forms {
        assert_eq!(
            Folder::new(save(FILES)).run("check p.toml").out,
            "p.toml: 3 tools, no mistakes\n"
        );
        assert_eq!(
            underlined(&Folder::new(save(&faulty)).run("check p.toml").err),
            (11, "max_call".into())
        );
    }
}

#[test]
fn a_tool_may_have_any_name_that_mcp_allows() {
    let long = "x".repeat(128);
    let policy = format!(
        "[tools.'fs.read']\n[tools.2fa-check]\n[tools.{long}]\nrequires = 'fs.read(path) | 2fa-check'"
    );
    let ran = Folder::new(policy).run("graph p.toml");
    assert_has(ran.out + &ran.err, "success of `fs.read` with the same `path` or `2fa-check`");
}

#[test]
fn macros_types_and_string_functions_of_cel_are_known() {
    let check = "input.files.all(f, !f.lowerAscii().matches('env$')) && has(input.n) && type(input['n']) == int && size({'a': [1]}) > 0";
    let ran = Folder::new(format!("[tools.a]\ncheck = \"{check}\"")).run("check p.toml");
    assert_eq!(ran.status, 0, "{}", ran.err);
}

#[test]
fn a_drawing_shows_rules_and_keeps_a_check_as_text() {
    let folder = Folder::new(
        FILES.replace("\"!input.source.endsWith('.env') else approval\"", r#"'input.a != "<b>"'"#),
    );
    assert_has(folder.run("graph p.toml").out, "    It must pass the check `input.a != \"<b>\"`.");
    let mermaid = folder.run("graph p.toml --format mermaid").out;
    assert_has(&mermaid, "requires read_text_file(path) since edit_file(path)");
    assert_has(&mermaid, "check input.a != #34;#60;b#62;#34;\"]");
    assert_has(folder.run("graph p.toml --format dot").out, r#"check input.a != \"<b>\""];"#);
}

#[test]
fn a_drawing_says_what_is_demanded_of_each_tools_paths() {
    let tools = "paths = ['from', 'to']\n[tools.b]\nmax_calls = '1 per to'\n[tools.c]\n\
        [tools.a]\nmax_calls = '1 per (from, to)'";
    let mermaid = Folder::new(tools).run("graph p.toml --format mermaid").out;
    assert_has(&mermaid, "1 per to<br>to must be absolute\"]");
    assert_has(&mermaid, "1 per (from, to)<br>from and to must be absolute\"]");
    let dot = Folder::new(format!("root = '/w'\n{tools}")).run("graph p.toml --format dot").out;
    assert_has(dot, r#"1 per to\nto must not begin with ~"];"#);
}

#[test]
fn each_subcommand_has_an_example_in_its_help() {
    for name in ["check", "graph", "audit", "init", "proxy", "schema"] {
        assert_has(
            Folder::new("").run(&format!("{name} --help")).out,
            &format!("Example:\n  toolroute {name} "),
        );
    }
}

#[test]
fn every_policy_in_the_manual_passes() {
    let pages =
        [include_str!("../../../docs/command.md"), include_str!("../../../docs/policies.md")];
    let blocks = pages.iter().flat_map(|page| page.split("```toml\n").skip(1));
    let policies: Vec<_> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert!(policies.len() >= 3);
    for policy in policies {
        let ran = Folder::new(policy).run("check p.toml");
        assert_eq!(ran.status, 0, "{}", ran.err);
    }
}

#[test]
fn a_repeated_option_and_a_condition_for_approval_get_a_hint() {
    for (lines, hint) in [
        ("check = 'true'\ncheck = 'true'", "several rules go in a list"),
        ("approval = 'input.n > 1'", "CONDITION else approval"),
    ] {
        assert_has(Folder::new(format!("[tools.a]\n{lines}")).run("check p.toml").err, hint);
    }
}

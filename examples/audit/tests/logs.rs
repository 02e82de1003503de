//! Reading logs and writing reports.

use serde_json::json;

use super::*;

const SAMPLE: &str = include_str!("../sample.jsonl");

fn sample_findings() -> Vec<Value> {
    let unread = json!([{ "call": 2, "tool": "cancel_pending_order", "rule": "requires" }]);
    vec![
        json!({ "id": "careful", "violations": [] }),
        json!({ "id": "wrong-order", "violations": unread }),
        json!({ "id": "failed-read", "violations": unread }),
    ]
}

fn pretty(value: &Value) -> String {
    serde_json::to_string_pretty(value).unwrap()
}

#[test]
fn a_log_reads_the_same_however_it_was_saved() {
    let array = Value::from(values(SAMPLE));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{SAMPLE}");
    let mut as_parts = array.clone();
    for conversation in as_parts.as_array_mut().unwrap() {
        for message in conversation["messages"].as_array_mut().unwrap() {
            message["content"] = json!([{ "type": "text", "text": message["content"] }]);
        }
    }
    let forms: [(&str, Vec<u8>); 14] = [
        ("lines", SAMPLE.into()),
        ("no last newline", SAMPLE.trim_end().into()),
        ("marked", marked.clone().into()),
        ("marked files joined", SAMPLE.replace('\n', "\n\u{feff}").into()),
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 unmarked", utf16(SAMPLE, u16::to_le_bytes)),
        ("CRLF and blank lines", SAMPLE.replace('\n', "\r\n \r\n").into()),
        ("CR", SAMPLE.replace('\n', "\r").into()),
        ("array", array.to_string().into()),
        ("indented array", pretty(&array).into()),
        ("flush-left array", pretty(&array).replace("  ", "").into()),
        (
            "indented objects",
            values(SAMPLE).iter().map(pretty).collect::<Vec<_>>().join("\n").into(),
        ),
        ("content as parts", as_parts.to_string().into()),
    ];
    for (form, log) in forms {
        let (report, skipped) = run("retail --json", &log[..]);
        assert_eq!((values(&report), skipped), (sample_findings(), vec![]), "{form}");
    }
}

#[test]
fn a_bad_line_is_reported_once_by_number_and_the_rest_is_audited() {
    let (first, rest) = SAMPLE.split_once('\n').unwrap();
    let cut_anywhere = (1..first.len()).map(|length| first.as_bytes()[..length].to_vec());
    let others: [&[u8]; 7] = [
        b"[INFO] started",
        b"null",
        br#"{"id": "no messages"}"#,
        br#"{"messages": [{"content": "no role"}]}"#,
        br#"{"messages": [{"role": "user}, {"role": "user"}]}"#,
        br#"{"messages": [],}"#,
        b"{\"id\": \"caf\xE9\", \"messages\": []}",
    ];
    for bad in cut_anywhere.chain(others.map(<[u8]>::to_vec)) {
        let log = [first.as_bytes(), b"\r\n\r\n", &bad, b"\r\n", rest.as_bytes()].concat();
        let (report, skipped) = run("retail --json", &log[..]);
        let lines: Vec<usize> = skipped.iter().map(|(line, _)| *line).collect();
        assert_eq!(
            (values(&report), lines),
            (sample_findings(), vec![3]),
            "{}",
            bad.escape_ascii()
        );
    }
}

#[test]
fn a_bad_element_of_an_array_spares_the_others() {
    let log = pretty(&values(SAMPLE).into()).replace("\"wrong-order\"", "\"wrong-order");
    let bad_line = log.lines().position(|line| line.contains("wrong-order")).unwrap() + 1;
    let (report, skipped) = run("retail --json", log.as_bytes());
    assert_eq!(values(&report), [0, 2].map(|at| sample_findings()[at].clone()));
    assert_eq!(skipped.len(), 1);
    assert_eq!(skipped[0].0, bad_line - 1);
}

#[test]
fn an_array_that_stops_between_conversations_is_reported() {
    let log = format!("[\n{}", SAMPLE.replace('\n', ",\n"));
    let (report, skipped) = run("retail --json", log.as_bytes());
    assert_eq!(values(&report), sample_findings());
    assert_eq!(skipped, [(5, "the array that opens on line 1 never closes".to_owned())]);
}

#[test]
fn an_empty_log_is_an_error() {
    let options = Options::parse(["retail", "-"].map(OsString::from)).unwrap();
    for log in ["", "\u{feff}\r\n", "[]"] {
        let audited =
            audit_log(&options, log.as_bytes(), &mut Report::new(io::sink(), true), |_, _| {});
        assert_eq!(audited.unwrap_err().to_string(), "the log holds no conversation");
    }
}

#[test]
fn bare_lists_of_messages_are_named_by_their_place() {
    let lists: Vec<Value> =
        values(SAMPLE).iter().map(|conversation| conversation["messages"].clone()).collect();
    let lines: Vec<String> = lists.iter().map(Value::to_string).collect();
    let found = values(&run("retail --json", lines.join("\n").as_bytes()).0);
    assert_eq!(
        found[1],
        json!({ "id": "conversation 2 (line 2)", "violations": sample_findings()[1]["violations"] })
    );
    let alone = values(&run("retail --json", pretty(&lists[1]).as_bytes()).0);
    assert_eq!(
        alone,
        [json!({ "id": "conversation 1 (line 1)", "violations": found[1]["violations"] })]
    );
}

#[test]
fn the_readable_report_names_the_missing_step_and_keeps_ids_on_one_line() {
    let (report, _) =
        run("retail", SAMPLE.replace("wrong-order", r"wrong\n\u001border").as_bytes());
    let lines: Vec<&str> = report.lines().collect();
    assert_eq!(lines[0], r"wrong\n\u{1b}order");
    assert!(
        ["call 2", "[requires]", "get_order_details", "#W2"]
            .iter()
            .all(|part| lines[1].contains(part)),
        "{report}"
    );
    assert!(
        report.ends_with(
            "conversations: 3 audited, 2 with violations, 0 unreadable\n  requires: 2\n"
        ),
        "{report}"
    );
}

#[test]
fn options_say_what_a_failure_and_the_format_look_like() {
    let (report, _) = run("retail --json --error-prefix FAILED", SAMPLE.as_bytes());
    assert_eq!(values(&report)[2]["violations"], json!([]));
    let (report, skipped) = run("retail --json --format anthropic", SAMPLE.as_bytes());
    assert_eq!((&*report, skipped.len()), ("", 3));
    assert!(skipped[0].1.contains("openai-chat"));
}

#[test]
fn each_conversation_is_handed_over_before_the_rest_is_read() {
    let mut source = io::Cursor::new(format!("[{}", SAMPLE.replace('\n', ",").repeat(1000)));
    assert!(Log::new(&mut source).unwrap().next(|_| Ok(())).unwrap().unwrap().read.is_ok());
    assert!(source.position() < 64 * 1024);
}

#[test]
fn a_check_is_named_in_the_readable_report_and_is_one_rule_in_json() {
    let log = SAMPLE.replacen("pending\\\"", "delivered\\\"", 1);
    let (report, _) = run("retail-full", log.as_bytes());
    let line = r#"  call 2, cancel_pending_order [check Seen::is_pending]: the order is "delivered", not "pending""#;
    assert_eq!(report.lines().nth(1), Some(line));
    assert!(report.ends_with("  check Seen::is_pending: 1\n  requires: 2\n"), "{report}");
    assert_eq!(
        values(&run("retail-full --json", log.as_bytes()).0)[0]["violations"],
        json!([{ "call": 2, "tool": "cancel_pending_order", "rule": "check" }])
    );
}

//! Histories, read for an audit.

use serde_json::{Value, json};
use toolroute::{
    Rule,
    audit::audit,
    router, tool,
    wire::{Format, Wire},
};

use crate::support::*;

#[tool(next = any)]
fn login(user: String) -> String {
    user
}

#[tool(next = any, requires = [Login(output = user)])]
fn profile(user: String) -> String {
    user
}

router! {
    Account { tools = [Login, Profile], entry = any, must_call = [Login] }
}

fn findings<R: toolroute::Router>(
    router: &R,
    format: Format,
    history: &Value,
) -> Vec<(usize, Rule)> {
    let records =
        Wire::new(format).records(history.to_string(), |text| text.starts_with("Error")).unwrap();
    audit(router, records)
        .iter()
        .map(|finding| (finding.call(), finding.violation().rule()))
        .collect()
}

#[test]
fn an_audit_of_our_own_history_finds_what_the_guard_refused() {
    for format in ALL {
        let (mut run, mut request) = (Agent::run(), request(format));
        // Every turn reuses the same ids.
        for query in [r#"{"query":"broken"}"#, r#"{"query":"x"}"#] {
            let turn = read(format, response(format, &[("search", query), ("commit", "{}")]));
            play(Wire::new(format), &mut run, &turn, &mut request);
        }
        assert_eq!(findings(&Agent, format, &request), [(1, Rule::Order)], "{format}");
        assert_eq!(
            findings(&Agent, format, &history(&request).into()),
            [(1, Rule::Order)],
            "{format}"
        );
    }
}

/// A `login` answered by `result`, then a `profile` of the user `u1`.
fn login_then_profile(format: Format, result: Value) -> Value {
    let turn =
        |name| read(format, response(format, &[(name, r#"{"user":"u1"}"#)])).messages()[0].clone();
    json!([turn("login"), result, turn("profile")])
}

#[test]
fn a_result_is_read_from_text_parts_or_json_and_its_flag_outranks_its_words() {
    let parts = |kind| json!([{ "type": kind, "text": "u" }, { "type": kind, "text": "1" }]);
    let anthropic = |block: Value| json!({ "role": "user", "content": [block] });
    let gemini = |key: &str, response: Value| json!({ "parts": [{ key: { "name": "login", "response": response } }] });
    let bedrock = |content: Value, status| {
        anthropic(
            json!({ "toolResult": { "toolUseId": "call_0", "content": [content], "status": status } }),
        )
    };
    let results = [
        (
            Format::OpenAiChat,
            json!({ "role": "tool", "tool_call_id": "call_0", "content": parts("text") }),
            true,
        ),
        (Format::OpenAiChat, json!({ "role": "tool", "name": "login", "content": "u1" }), true),
        (
            Format::OpenAiChat,
            json!({ "role": "tool", "tool_name": "login", "content": "u1" }),
            true,
        ),
        (
            Format::OpenAiResponses,
            json!({ "type": "function_call_output", "call_id": "call_0", "output": parts("input_text") }),
            true,
        ),
        (
            Format::Anthropic,
            anthropic(
                json!({ "type": "tool_result", "tool_use_id": "call_0", "content": parts("text") }),
            ),
            true,
        ),
        (
            Format::Anthropic,
            anthropic(
                json!({ "type": "tool_result", "tool_use_id": "call_0", "content": "u1", "is_error": true }),
            ),
            false,
        ),
        (Format::Gemini, gemini("functionResponse", json!({ "output": "u1" })), true),
        (Format::Gemini, gemini("function_response", json!({ "result": "u1" })), true),
        (
            Format::Gemini,
            gemini("functionResponse", json!({ "output": "u1", "error": "late" })),
            false,
        ),
        (Format::Bedrock, bedrock(json!({ "json": "u1" }), "success"), true),
        (Format::Bedrock, bedrock(json!({ "text": "u1" }), "error"), false),
    ];
    for (format, result, logged_in) in results {
        let history = login_then_profile(format, result);
        assert_eq!(
            findings(&Account, format, &history),
            [(1, Rule::Requires)][..usize::from(!logged_in)],
            "{history}"
        );
    }
}

#[test]
fn a_result_belongs_to_the_latest_turn_that_used_its_id() {
    let format = Format::OpenAiChat;
    let turn =
        |name| read(format, response(format, &[(name, r#"{"user":"u1"}"#)])).messages()[0].clone();
    let result = json!({ "role": "tool", "tool_call_id": "call_0", "content": "u1" });
    let history = json!([turn("login"), turn("profile"), result, turn("profile")]);
    assert_eq!(findings(&Account, format, &history), [(1, Rule::Requires), (2, Rule::Requires)]);
}

#[test]
fn only_an_assistant_message_without_calls_at_the_end_is_a_final_answer() {
    for format in FORMATS {
        let text = match format {
            Format::Gemini => json!({ "role": "model", "parts": [{ "text": "Bye" }] }),
            Format::Bedrock => json!({ "role": "assistant", "content": [{ "text": "Bye" }] }),
            _ => json!({ "role": "assistant", "content": "Bye" }),
        };
        let mut user = text.clone();
        user["role"] = "user".into();
        let call =
            read(format, response(format, &[("login", r#"{"user":"u1"}"#)])).messages()[0].clone();
        let rules = |history| {
            findings(&Account, format, &history)
                .into_iter()
                .map(|(_, rule)| rule)
                .collect::<Vec<_>>()
        };
        assert_eq!(rules(json!([user, text, user, text])), [Rule::MustCall], "{format}");
        assert_eq!(rules(json!([user, text, user])), []);
        assert_eq!(rules(json!([user, text, call])), []);
    }
}

#[test]
fn a_history_in_another_format_is_an_error_and_not_a_clean_audit() {
    for written in FORMATS {
        let mut request = request(written);
        play(
            Wire::new(written),
            &mut Agent::run(),
            &read(written, fixture(written, "json")),
            &mut request,
        );
        for format in FORMATS.into_iter().filter(|format| *format != written) {
            let error = Wire::new(format)
                .records(json!(history(&request)).to_string(), |_| false)
                .unwrap_err();
            assert_eq!(
                error.to_string(),
                format!("the history's calls are in the {written} format, not {format}")
            );
        }
    }
}

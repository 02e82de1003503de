//! Images and files in results.

use serde_json::{Value, json};
use toolroute::{
    Call, Media,
    audit::Record,
    router, tool,
    wire::{Format, Wire},
};

use crate::support::*;

#[tool(next = any)]
fn fetch(types: Vec<String>, bytes: usize) -> Vec<Media> {
    types.iter().map(|kind| Media::new(kind, vec![b'a'; bytes]).named("a.b")).collect()
}

router! { Files { tools = [Fetch] } }

fn arguments(types: &[&str], bytes: usize) -> String {
    json!({ "types": types, "bytes": bytes }).to_string()
}

/// The request after two turns that each fetch these files.
fn fetched(wire: Wire, format: Format, types: &[&str], bytes: usize) -> Value {
    let (mut run, mut request) = (Files::run(), request(format));
    let turn = read(format, response(format, &[("fetch", &arguments(types, bytes))]));
    for _ in 0..2 {
        wire.answer(&turn, &dispatch(&mut run, turn.calls()), &mut request).unwrap();
    }
    wire.offer(&run, &mut request).unwrap()
}

fn result(format: Format, types: &[&str], bytes: usize) -> Value {
    history(&fetched(Wire::new(format), format, types, bytes))[2].clone()
}

const MANY: [&str; 7] = [
    "image/png",
    "image/jpg",
    "image/gif",
    "application/pdf",
    "application/vnd.ms-excel",
    "text/csv",
    "application/zip",
];

/// Requests for the official SDKs' types.
pub fn requests() -> impl Iterator<Item = (Format, &'static str, Value)> {
    ALL.into_iter().map(|format| (format, "media", fetched(Wire::new(format), format, &MANY, 3)))
}

#[test]
fn an_image_and_a_document_reach_each_provider_in_its_own_form() {
    let types = ["image/png", "application/pdf"];
    let said =
        json!([r#"[image/png "a.b", 3 bytes]"#, r#"[application/pdf "a.b", 3 bytes]"#]).to_string();
    let source = |kind| json!({ "type": "base64", "media_type": kind, "data": "YWFh" });
    assert_eq!(
        result(Format::OpenAiResponses, &types, 3)["output"],
        json!([
            { "type": "input_text", "text": said },
            { "type": "input_image", "image_url": "data:image/png;base64,YWFh" },
            { "type": "input_file", "filename": "a.b", "file_data": "data:application/pdf;base64,YWFh" },
        ])
    );
    assert_eq!(
        result(Format::Anthropic, &types, 3)["content"][0]["content"],
        json!([
            { "type": "text", "text": said },
            { "type": "image", "source": source(types[0]) },
            { "type": "document", "source": source(types[1]) },
        ])
    );
    assert_eq!(
        result(Format::Gemini, &types, 3)["parts"][0]["functionResponse"]["parts"],
        json!(types.map(|kind| json!({ "inlineData": { "mimeType": kind, "data": "YWFh" } })))
    );
    let bedrock = result(Format::Bedrock, &types, 3)["content"][0]["toolResult"]["content"].take();
    assert_eq!(bedrock[1], json!({ "image": { "format": "png", "source": { "bytes": "YWFh" } } }));
    assert_eq!(
        (&bedrock[2]["document"]["format"], &bedrock[2]["document"]["source"]["bytes"]),
        (&json!("pdf"), &json!("YWFh"))
    );
    assert_eq!(result(Format::Ollama, &types, 3)["images"], json!(["YWFh"]));
}

#[test]
fn bedrocks_documents_never_share_a_name() {
    let format = Format::Bedrock;
    let sent = fetched(Wire::new(format), format, &["application/pdf"; 2], 3).to_string();
    let names = sent.split('"').filter(|piece| piece.starts_with("file "));
    assert_eq!(names.collect::<std::collections::BTreeSet<_>>().len(), 4);
}

#[test]
fn what_a_provider_cannot_take_becomes_a_note_that_says_why() {
    let has_note = |sent: Value, why: &str| {
        let sent = sent.to_string();
        assert!(sent.contains(why) && !sent.contains("YWFh"), "{why}: {sent:.600}");
    };
    has_note(
        result(Format::OpenAiChat, &["image/png"], 3),
        "3 bytes] is left out: this API takes only text",
    );
    for format in ALL {
        has_note(result(format, &["application/zip"], 3), "3 bytes] is left out: this API takes");
        has_note(result(format, &["image/png"], 0), "0 bytes] is empty");
        has_note(result(format, &["text/csv"], 3), r"3 bytes] reads:\naaa");
        has_note(
            fetched(Wire::new(format).media(false), format, &["image/png"], 3),
            "is left out: you cannot",
        );
    }
    has_note(
        result(Format::Bedrock, &["image/png"], 3_750_001),
        "it is larger than this API takes",
    );
}

#[test]
fn an_audit_reads_a_result_without_its_files_and_notes() {
    let call = Call::new("", "fetch", arguments(&MANY, 3));
    let said = dispatch(&mut Files::run(), std::slice::from_ref(&call)).remove(0).into_content();
    for (format, _, request) in requests() {
        let records = Wire::new(format).records(request.to_string(), |_| false).unwrap();
        let id = if matches!(format, Format::Gemini | Format::Ollama) { "" } else { "call_0" };
        let call = Call::new(id, "fetch", call.arguments());
        assert_eq!(records[0], Record::succeeded(call, &*said), "{format}");
    }
}

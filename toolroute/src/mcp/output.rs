//! An outcome as a tool result: its text, its images and files, and its structure.

use rmcp::model::{CallToolResult, ContentBlock, MetaObject, ResourceContents};
use serde_json::{Value, json};

use super::token::escape;
use crate::{Media, Outcome};

/// The key in a result's `_meta`, for programs.
const META: &str = "toolroute/run";

pub(super) fn result_of(outcome: &Outcome, structured: bool) -> CallToolResult {
    let mut content = vec![ContentBlock::text(outcome.content())];
    content.extend(outcome.media().iter().map(block_of));
    let mut result = match outcome.is_success() {
        true => CallToolResult::success(content),
        false => CallToolResult::error(content),
    };
    result.structured_content = (structured && outcome.is_success()).then(|| outcome.to_value());
    if let Some(violation) = outcome.violation() {
        set_meta(&mut result, "violation", json!(violation));
    }
    result
}

fn block_of(media: &Media) -> ContentBlock {
    let (data, media_type) = (media.to_base64(), media.media_type());
    if media.media_type().starts_with("image/") {
        return ContentBlock::image(data, media_type);
    }
    if media_type.starts_with("audio/") {
        return ContentBlock::audio(data, media_type);
    }
    let keep = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    let uri = format!("attachment:///{}", escape(media.name().unwrap_or("file"), keep));
    ContentBlock::resource(ResourceContents::blob(data, uri).with_mime_type(media_type))
}

pub(super) fn set_meta(result: &mut CallToolResult, field: &str, value: Value) {
    let meta: &mut MetaObject = result.meta.get_or_insert_default();
    // A tool that relays another guarded server may have brought anything under this key.
    if let Value::Object(fields) = meta.entry(META).or_insert(json!({})) {
        fields.insert(field.to_owned(), value);
    }
}

/// The text that rules read, and observers see, of a wrapped server's result.
pub(super) fn text_of(result: &CallToolResult) -> String {
    match &result.structured_content {
        Some(structured) => structured.to_string(),
        None => {
            let texts = result.content.iter().filter_map(ContentBlock::as_text);
            texts.map(|block| block.text.as_str()).collect::<Vec<_>>().join("\n")
        }
    }
}

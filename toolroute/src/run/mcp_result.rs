//! Reads rmcp's `CallToolResult` when a tool returns one: it may report a failure, and hold images.

use serde_json::Value;

use crate::media::Media;

/// Whether `O` is that type, alone or in a `Box`, an `Arc` or an `Option`. Going by the name finds it
/// in any version of rmcp, and without the feature `mcp`. The optimiser makes this a constant.
#[inline(always)]
pub(crate) fn is_mcp_result<O>() -> bool {
    let name = std::any::type_name::<O>();
    name.ends_with("rmcp::model::CallToolResult") || name.ends_with("rmcp::model::CallToolResult>")
}

/// A result for a model that is not reached over MCP.
pub(super) struct Plain {
    pub(super) is_error: bool,
    pub(super) text: String,
    pub(super) is_json: bool,
    pub(super) media: Vec<Media>,
}

impl Plain {
    pub(super) fn of(result: &Value) -> Self {
        let (mut lines, mut media) = (Vec::new(), Vec::new());
        for block in result["content"].as_array().into_iter().flatten() {
            let found = media_of(block);
            lines.push(match (&found, block["text"].as_str()) {
                (Some(media), _) => media.to_string(),
                (None, Some(text)) => text.to_owned(),
                (None, None) => block.to_string(),
            });
            media.extend(found);
        }
        let mut is_json = false;
        if let Some(structured) = result.get("structuredContent") {
            // The protocol advises a copy in a text block, and does not demand one.
            if !lines.iter().any(|line| crate::json::value(line).as_ref() == Some(structured)) {
                lines.push(structured.to_string());
            }
            is_json = lines.len() == 1;
        }
        Self { is_error: result["isError"] == true, text: lines.join("\n"), is_json, media }
    }
}

fn media_of(block: &Value) -> Option<Media> {
    let decode = |part: &Value, data: &str| {
        Media::from_base64(part["mimeType"].as_str().unwrap_or_default(), part[data].as_str()?)
    };
    let Some(resource) = block.get("resource") else { return decode(block, "data") };
    let name = resource["uri"].as_str()?.rsplit('/').next()?;
    Some(decode(resource, "blob")?.named(name))
}

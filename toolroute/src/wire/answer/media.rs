//! A result's images and files, in the form that each provider takes.

use serde_json::{Value, json};

use crate::Media;
use crate::wire::{Format, Wire, ids::Ids, json::ATTACHMENT};

/// The largest image that Claude and Bedrock take, and Bedrock's largest document.
const MAX_IMAGE_BYTES: usize = 3_750_000;
const MAX_DOCUMENT_BYTES: usize = 4_500_000;

#[derive(Default)]
pub(super) struct Attached {
    pub parts: Vec<Value>,
    /// What follows the result's text: the text files, and why any other is left out.
    pub notes: String,
}

pub(super) fn attach(wire: &Wire, call_id: &str, media: &[Media]) -> Attached {
    let (mut attached, mut names) = (Attached::default(), Ids::new(call_id));
    for file in media {
        let note = match (as_text(file), wire.media) {
            _ if file.bytes().is_empty() => "is empty.".to_owned(),
            (Some(text), _) => format!("reads:\n{text}"),
            (None, false) => "is left out: you cannot be sent images or files.".to_owned(),
            (None, true) => match part(wire.format, file, &mut names) {
                Ok(part) => {
                    attached.parts.push(part);
                    continue;
                }
                Err(why) => format!("is left out: {why}."),
            },
        };
        attached.notes += &format!("{ATTACHMENT}{file} {note}");
    }
    attached
}

/// Every model reads text, so a text file needs no form of its own.
fn as_text(file: &Media) -> Option<&str> {
    let (kind, subtype) = file.media_type().split_once('/')?;
    let syntax = subtype.rsplit('+').next()?;
    let is_text = kind == "text" || matches!(syntax, "json" | "xml" | "yaml" | "toml");
    std::str::from_utf8(file.bytes()).ok().filter(|_| is_text)
}

fn part(format: Format, file: &Media, names: &mut Ids) -> Result<Value, &'static str> {
    let kind = match file.media_type() {
        "image/jpg" => "image/jpeg",
        kind => kind,
    };
    let image =
        kind.strip_prefix("image/").filter(|it| ["png", "jpeg", "gif", "webp"].contains(it));
    let is_pdf = kind == "application/pdf";
    let at_most = |most: usize| match file.bytes().len() <= most {
        true => Ok(file.to_base64()),
        false => Err("it is larger than this API takes"),
    };
    let url = || format!("data:{kind};base64,{}", file.to_base64());
    let source = |data: String| json!({ "type": "base64", "media_type": kind, "data": data });
    Ok(match (format, image) {
        (Format::OpenAiChat, _) => return Err("this API takes only text as a tool's result"),
        (Format::OpenAiResponses, Some(_)) => json!({ "type": "input_image", "image_url": url() }),
        (Format::OpenAiResponses, None) if is_pdf => {
            let name = file.name().filter(|name| !name.is_empty()).unwrap_or("file.pdf");
            json!({ "type": "input_file", "filename": name, "file_data": url() })
        }
        (Format::Anthropic, Some(_)) => {
            json!({ "type": "image", "source": source(at_most(MAX_IMAGE_BYTES)?) })
        }
        (Format::Anthropic, None) if is_pdf => {
            json!({ "type": "document", "source": source(file.to_base64()) })
        }
        (Format::Gemini, _) if is_pdf || image.is_some_and(|image| image != "gif") => {
            json!({ "inlineData": { "mimeType": kind, "data": file.to_base64() } })
        }
        (Format::Bedrock, Some(image)) => {
            json!({ "image": { "format": image, "source": { "bytes": at_most(MAX_IMAGE_BYTES)? } } })
        }
        (Format::Bedrock, None) => {
            let format = bedrock_document(kind).ok_or(NO_SUCH_TYPE)?;
            // A name must be plain, and unique in the request. The result's text has the real one.
            let (name, bytes) = (format!("file {}", names.next()), at_most(MAX_DOCUMENT_BYTES)?);
            json!({ "document": { "format": format, "name": name, "source": { "bytes": bytes } } })
        }
        (Format::Ollama, Some("png" | "jpeg" | "webp")) => file.to_base64().into(),
        _ => return Err(NO_SUCH_TYPE),
    })
}

const NO_SUCH_TYPE: &str = "this API takes no file of that type as a tool's result";

fn bedrock_document(media_type: &str) -> Option<&'static str> {
    Some(match media_type.strip_prefix("application/")? {
        "pdf" => "pdf",
        "msword" => "doc",
        "vnd.ms-excel" => "xls",
        "vnd.openxmlformats-officedocument.wordprocessingml.document" => "docx",
        "vnd.openxmlformats-officedocument.spreadsheetml.sheet" => "xlsx",
        _ => return None,
    })
}

//! Images and files in a tool's result.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::base64;

/// An image or a file. A tool returns it alone, or anywhere inside its output.
///
/// The outcome keeps it in [`media`](crate::Outcome::media), and its text has a short note in its place.
///
/// ```
/// use toolroute::{Call, Media, router, tool};
///
/// #[derive(serde::Serialize)]
/// struct Page {
///     title: String,
///     picture: Media,
/// }
///
/// #[tool(next = [])]
/// fn screenshot() -> Page {
///     Page { title: "Home".into(), picture: Media::new("image/png", [137, 80, 78, 71]) }
/// }
///
/// router! { Browser { tools = [Screenshot], entry = any } }
///
/// # pollster::block_on(async {
/// let outcome = Browser::run().dispatch(Call::new("1", "screenshot", "{}")).await;
/// assert_eq!(outcome.content(), r#"{"title":"Home","picture":"[image/png, 4 bytes]"}"#);
/// assert_eq!(outcome.media()[0].bytes(), [137, 80, 78, 71]);
/// # });
/// ```
///
/// Anywhere else it serialises as `{media_type, name, data}`, with the data in base64. So return the
/// value itself: one that the tool has put through `json!` reaches the model as that text.
///
/// `remember` reads an output back from its text, and so sees the media type and the name, but no bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Media {
    media_type: String,
    name: Option<String>,
    bytes: Arc<[u8]>,
}

impl Media {
    /// Bytes of a media type such as `image/png` or `application/pdf`.
    ///
    /// The type is kept in lower case and without parameters. Text that is no media type becomes
    /// `application/octet-stream`.
    pub fn new(media_type: &str, bytes: impl AsRef<[u8]>) -> Self {
        let essence = media_type.split(';').next().unwrap_or_default().trim();
        let media_type = if is_media_type(essence) { essence } else { "application/octet-stream" };
        Self {
            media_type: media_type.to_ascii_lowercase(),
            name: None,
            bytes: bytes.as_ref().into(),
        }
    }

    /// [`new`](Self::new), from base64. It is `None` if the text is not that.
    pub fn from_base64(media_type: &str, text: &str) -> Option<Self> {
        Some(Self::new(media_type, base64::decode(text)?))
    }

    /// Gives it a file name.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Its media type, as `type/subtype`.
    pub fn media_type(&self) -> &str {
        &self.media_type
    }

    /// Its file name, if it was given one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Its content.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Its content in standard base64, with padding.
    pub fn to_base64(&self) -> String {
        base64::encode(&self.bytes)
    }

    fn from_note(note: &str) -> Option<Self> {
        let (what, _size) = note.strip_prefix('[')?.strip_suffix(']')?.rsplit_once(", ")?;
        let (media_type, name) = match what.split_once(' ') {
            Some((media_type, name)) => (media_type, Some(serde_json::from_str(name).ok()?)),
            None => (what, None),
        };
        is_media_type(media_type).then(|| Self { name, ..Self::new(media_type, []) })
    }
}

/// By the names that RFC 6838 allows, none of which can break out of a data URL or a header.
fn is_media_type(text: &str) -> bool {
    let is_name = |name: &str| {
        (1..=127).contains(&name.len())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"!$&-^_.+".contains(&byte))
    };
    text.split_once('/').is_some_and(|(kind, subtype)| is_name(kind) && is_name(subtype))
}

/// The note that stands for it in a result's text, such as `[application/pdf "a.pdf", 1234 bytes]`.
impl fmt::Display for Media {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "[{}", self.media_type)?;
        if let Some(name) = &self.name {
            write!(out, " {}", serde_json::Value::from(&**name))?;
        }
        write!(out, ", {} byte{}]", self.bytes.len(), if self.bytes.len() == 1 { "" } else { "s" })
    }
}

impl fmt::Debug for Media {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Media{self}")
    }
}

/// Media in full. Snapshots store this, so change it only with a new version of them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MediaRecord {
    media_type: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    data: String,
}

impl MediaRecord {
    pub(crate) fn of(media: &Media) -> Self {
        let Media { media_type, name, .. } = media.clone();
        Self { media_type, name, data: media.to_base64() }
    }

    pub(crate) fn restore(self) -> Result<Media, &'static str> {
        let media = Media::from_base64(&self.media_type, &self.data);
        Ok(Media {
            name: self.name,
            ..media.ok_or("the data of an image or a file is not base64")?
        })
    }
}

impl Serialize for Media {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if PHASE.get() == Phase::Idle {
            return MediaRecord::of(self).serialize(serializer);
        }
        PHASE.set(Phase::Found);
        FOUND.with_borrow_mut(|found| found.push(self.clone()));
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Media {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected an object with `media_type` and `data`")]
        enum Form {
            Whole(MediaRecord),
            Note(String),
        }
        let media = match Form::deserialize(deserializer)? {
            Form::Whole(record) => record.restore(),
            Form::Note(note) => Self::from_note(&note).ok_or("this text is no image or file"),
        };
        media.map_err(de::Error::custom)
    }
}

impl JsonSchema for Media {
    fn schema_name() -> Cow<'static, str> {
        "Media".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        if generator.contract().is_serialize() {
            return json_schema!({ "type": "string" });
        }
        json_schema!({
            "type": "object",
            "properties": {
                "media_type": { "type": "string" },
                "name": { "type": "string" },
                "data": { "type": "string", "contentEncoding": "base64" },
            },
            "required": ["media_type", "data"],
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Idle,
    Collecting,
    Found,
}

// serde has no way to pass a value around a serialiser. The phase is apart from the list so that a
// result without media touches nothing that needs a destructor.
thread_local! {
    static PHASE: Cell<Phase> = const { Cell::new(Phase::Idle) };
    static FOUND: RefCell<Vec<Media>> = const { RefCell::new(Vec::new()) };
}

/// While it lives, media that is serialised on this thread is set aside, and written as its note.
pub(crate) struct Collector(());

impl Collector {
    #[inline]
    pub(crate) fn start() -> Self {
        PHASE.set(Phase::Collecting);
        Self(())
    }

    #[inline]
    pub(crate) fn finish(self) -> Option<Vec<Media>> {
        std::mem::forget(self);
        (PHASE.replace(Phase::Idle) == Phase::Found).then(|| FOUND.take())
    }
}

impl Drop for Collector {
    fn drop(&mut self) {
        PHASE.set(Phase::Idle);
        FOUND.take();
    }
}

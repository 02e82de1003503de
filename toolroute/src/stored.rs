//! Opens the formats that users store, each of which has a version.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::text::Excerpt;

/// Looks at the version before anything else, wherever a database has moved that field, so that a
/// newer document is reported as newer and not as one with strange fields.
pub(crate) fn read<'de, T: DeserializeOwned, D: Deserializer<'de>>(
    deserializer: D,
    what: &str,
    newest: u64,
) -> Result<T, D::Error> {
    let invalid = |why: &dyn std::fmt::Display| {
        D::Error::custom(format_args!(
            "the {what} is cut short or damaged: {}",
            Excerpt::text(&why.to_string())
        ))
    };
    let document = Value::deserialize(deserializer).map_err(|error| invalid(&error))?;
    match document.get("version").and_then(Value::as_u64) {
        None | Some(0) => Err(invalid(&"it has no format `version`")),
        Some(version) if version > newest => Err(D::Error::custom(format_args!(
            "the {what} has format version {version}, but this release reads up to version {newest}: upgrade toolroute"
        ))),
        Some(_) => serde_path_to_error::deserialize(document).map_err(|error| invalid(&error)),
    }
}

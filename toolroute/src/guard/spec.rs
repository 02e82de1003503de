//! A tool with its types erased: what a model is shown, and how its arguments are read.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{PoisonError, RwLock};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::{Map, Value};

use super::arguments::panicked;
use super::violation::Breach;
use crate::platform::AnyInput;
use crate::unwind::catch;

/// A tool's name, description and JSON Schema. It serialises as `{name, description, schema}`.
pub struct ToolSpec {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) schema: fn() -> &'static Value,
    pub(crate) parse: fn(&str) -> Result<AnyInput, Breach>,
    pub(crate) terminal: bool,
}

impl ToolSpec {
    /// The name that the model calls it by.
    #[inline]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What the model reads about it. It is empty if the tool has no doc comment.
    pub fn description(&self) -> &'static str {
        self.description
    }

    /// The JSON Schema (2020-12) of its input, whose root is an object. It is built once.
    pub fn schema(&self) -> &'static Value {
        (self.schema)()
    }

    #[inline]
    pub(crate) fn parse(&self, text: &str) -> Result<AnyInput, Breach> {
        catch(|| (self.parse)(text)).unwrap_or_else(|| Err(panicked()))
    }
}

impl fmt::Debug for ToolSpec {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("ToolSpec").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Serialize for ToolSpec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut spec = serializer.serialize_struct("ToolSpec", 3)?;
        spec.serialize_field("name", self.name)?;
        spec.serialize_field("description", self.description)?;
        spec.serialize_field("schema", self.schema())?;
        spec.end()
    }
}

/// The schema of a tool's input.
pub(crate) fn schema_of<T: JsonSchema + 'static>() -> &'static Value {
    cached(TypeId::of::<T>(), SchemaGenerator::into_root_schema_for::<T>)
}

/// One map for all tools: a generic function cannot have a `static` of its own.
fn cached(input: TypeId, build: fn(SchemaGenerator) -> Schema) -> &'static Value {
    static SCHEMAS: RwLock<BTreeMap<TypeId, &'static Value>> = RwLock::new(BTreeMap::new());
    if let Some(schema) = SCHEMAS.read().unwrap_or_else(PoisonError::into_inner).get(&input) {
        return schema;
    }
    let schema = as_parameters(build(SchemaGenerator::default()));
    let mut schemas = SCHEMAS.write().unwrap_or_else(PoisonError::into_inner);
    schemas.entry(input).or_insert_with(|| Box::leak(Box::new(schema)))
}

/// The title is a Rust type's name, which means nothing to a model.
fn as_parameters(schema: Schema) -> Value {
    let mut root = match schema.to_value() {
        Value::Object(root) if root.get("type").is_none_or(|kind| kind != "null") => root,
        _ => Map::new(),
    };
    root.remove("$schema");
    root.remove("title");
    if *root.entry("type").or_insert("object".into()) == "object" {
        root.entry("properties").or_insert(Map::new().into());
    }
    root.into()
}

//! A tool with its types erased: what a model is shown, and how its arguments are read.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{PoisonError, RwLock};

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::{Map, Value};

use super::arguments::panicked;
use super::violation::Breach;
use crate::json::portable;
use crate::platform::AnyInput;
use crate::unwind::catch;

/// A tool's name, description and JSON Schema. It serialises as `{name, description, schema}`.
pub struct ToolSpec {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) title: Option<&'static str>,
    pub(crate) schema: fn() -> &'static Value,
    pub(crate) output_schema: fn() -> Option<&'static Value>,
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

    /// What a person reads in a list of tools: the `title` option.
    pub fn title(&self) -> Option<&'static str> {
        self.title
    }

    /// The JSON Schema (2020-12) of its input, whose root is an object. It is built once.
    ///
    /// It avoids what some clients reject: a list of types is an `anyOf`, every array has `items`, and
    /// the schema `true` is `{}`.
    pub fn schema(&self) -> &'static Value {
        (self.schema)()
    }

    /// The JSON Schema of a successful result, if the output type implements `JsonSchema`. It is built
    /// once. A tool that returns `()`, or whose [`Handler`](crate::Handler) is written by hand, has none.
    pub fn output_schema(&self) -> Option<&'static Value> {
        (self.output_schema)()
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
    cached(TypeId::of::<T>(), || {
        as_parameters(SchemaGenerator::default().into_root_schema_for::<T>())
    })
}

/// The schema of a tool's output, as it is serialised.
pub fn output_schema_of<T: JsonSchema + 'static>() -> &'static Value {
    struct Output<T>(PhantomData<T>);
    cached(TypeId::of::<Output<T>>(), || {
        let generator = SchemaSettings::default().for_serialize().into_generator();
        let mut schema = generator.into_root_schema_for::<T>();
        schema.remove("$schema");
        schema.remove("title");
        portable_form(schema.to_value())
    })
}

/// One map for all tools: a generic function cannot have a `static` of its own.
fn cached(key: TypeId, build: fn() -> Value) -> &'static Value {
    static SCHEMAS: RwLock<BTreeMap<TypeId, &'static Value>> = RwLock::new(BTreeMap::new());
    if let Some(schema) = SCHEMAS.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
        return schema;
    }
    let schema = build();
    let mut schemas = SCHEMAS.write().unwrap_or_else(PoisonError::into_inner);
    schemas.entry(key).or_insert_with(|| Box::leak(Box::new(schema)))
}

/// The title is a Rust type's name, which means nothing to a model.
fn as_parameters(schema: Schema) -> Value {
    let mut root = match schema.to_value() {
        Value::Object(root) if root.get("type").is_none_or(|kind| kind != "null") => root,
        _ => Map::new(),
    };
    root.remove("$schema");
    root.remove("title");
    // The arguments of an `Option` of a struct are still an object.
    if root.get("type").is_some_and(|kinds| *kinds == serde_json::json!(["object", "null"])) {
        root.remove("type");
    }
    if *root.entry("type").or_insert("object".into()) == "object" {
        root.entry("properties").or_insert(Map::new().into());
    }
    portable_form(root.into())
}

fn portable_form(mut schema: Value) -> Value {
    portable::rewrite(&mut schema);
    schema
}

//! A tool with its types erased: what a model is shown, and how its arguments are read.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{PoisonError, RwLock};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::{Map, Value};

use super::tool::Handler;
use super::unwind::catch;
use crate::graph::tables::Tables;
use crate::guard::keys::{Keys, Learned, Untyped};
use crate::guard::violation::{Breach, Rule};
use crate::guard::{Flight, arguments};
use crate::platform::AnyInput;

/// A tool's name, description and JSON Schema. It serialises as `{name, description, schema}`.
pub struct ToolSpec {
    name: &'static str,
    description: &'static str,
    schema: fn() -> &'static Value,
    parse: fn(&str) -> Result<AnyInput, Breach>,
    pub(super) terminal: bool,
}

impl ToolSpec {
    /// The spec of one tool.
    pub const fn of<T: Handler>() -> &'static Self {
        const {
            &Self {
                name: T::NAME,
                description: T::DESCRIPTION,
                schema: schema_of::<T::Input>,
                parse: parse_erased::<T>,
                terminal: <T::Kind as super::typed::Kind>::TERMINAL,
            }
        }
    }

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
    pub(super) fn parse(&self, text: &str) -> Result<AnyInput, Breach> {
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

#[inline(always)]
pub(super) fn parse_typed<T: Handler>(text: &str) -> Result<T::Input, Breach> {
    arguments::parse(text, T::STRICTNESS, schema_of::<T::Input>)
}

fn parse_erased<T: Handler>(text: &str) -> Result<AnyInput, Breach> {
    Ok(Box::new(parse_typed::<T>(text)?))
}

/// The input that a tool would receive. A policy with no specs gets it untyped.
#[inline]
pub(crate) fn parse_input(
    specs: &[&ToolSpec],
    tool: usize,
    text: &str,
    limit: usize,
) -> Result<AnyInput, Breach> {
    arguments::check_size(text, limit)?;
    match specs.get(tool) {
        Some(spec) => spec.parse(text),
        None => Ok(Box::new(Untyped(arguments::parse_untyped(text)?))),
    }
}

/// Gives a call the keys of its input. After an error it has none.
#[inline]
pub(crate) fn read_keys(
    tables: &Tables,
    flight: &mut Flight,
    input: &AnyInput,
) -> Result<(), Breach> {
    let read = catch(|| flight.keys.read_input(tables, flight.tool, &**input));
    read.unwrap_or_else(|| Err(panicked())).inspect_err(|_| flight.keys = Keys::default())
}

pub(crate) fn learn_from_text(tables: &Tables, tool: usize, text: &str) -> Learned {
    catch(|| Learned::from_text(tables, tool, text))
        .unwrap_or_else(|| Learned::nothing(tables, tool))
}

pub(super) fn panicked() -> Breach {
    Rule::Arguments.because("reading its arguments caused a panic")
}

fn schema_of<T: JsonSchema + 'static>() -> &'static Value {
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

//! Builds a value of a type that is known only by its `Deserialize`.
//!
//! A tree of [`Node`]s says what to give at each place. It starts empty and grows as the type asks for things. A run
//! that fails repairs one node, so running it again and again ends in a value, or in a root that is refused.

use std::any::{Any, type_name};
use std::cell::Cell;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice::IterMut;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Error as _, Visitor};
use serde_json::Value;

use super::sample_forms::{Forms, Shape, TEXTS, list, shapes};
use super::sample_tree::{Fault, Names, Node, State};

/// [`sample`] for one type.
pub type Sample = fn(Sampler<'_>) -> Result<Box<dyn Any>>;

type Result<T> = std::result::Result<T, SampleError>;

/// Builds a `T` from whatever the sampler gives.
pub fn sample<T: DeserializeOwned + 'static>(sampler: Sampler<'_>) -> Result<Box<dyn Any>> {
    Ok(Box::new(T::deserialize(sampler)?))
}

const NUMBERS: [u64; 5] = [1, 2, 100, 101, 0];
const MAX_DEPTH: usize = 32;

/// Why a type refused a sample.
#[derive(Debug)]
pub struct SampleError(Fault);

const REFUSED: SampleError = SampleError(Fault::Other);

impl fmt::Display for SampleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the type refused the sample")
    }
}

impl std::error::Error for SampleError {}

impl de::Error for SampleError {
    fn custom<T: fmt::Display>(_: T) -> Self {
        REFUSED
    }
    fn missing_field(name: &'static str) -> Self {
        Self(Fault::Missing(name))
    }
    fn duplicate_field(primary: &'static str) -> Self {
        Self(Fault::Duplicate(primary))
    }
    fn unknown_variant(_: &str, names: Names) -> Self {
        Self(Fault::Variants(names))
    }
}

/// What all runs for one path share.
pub(crate) struct Lab<'a> {
    pub schema: &'a Value,
    /// Field names to try where neither the type nor the schema lists any.
    pub guesses: Vec<String>,
    /// How many more values may be given.
    pub fuel: Cell<usize>,
    /// Not a kind of error, because a type may wrap or swallow those.
    pub repaired: Cell<bool>,
}

impl Lab<'_> {
    /// Gives a value, or repairs one node.
    pub fn run(&self, sample: Sample, root: &mut Node) -> Option<Box<dyn Any>> {
        self.repaired.set(false);
        let place = Place { lab: self, schema: self.schema, enums: &[], depth: 0 };
        place.give(root, sample).ok().filter(|_| !self.repaired.get())
    }

    pub fn spend(&self, fuel: usize) {
        self.fuel.set(self.fuel.get().saturating_sub(fuel));
    }
}

#[derive(Clone, Copy)]
struct Place<'a> {
    lab: &'a Lab<'a>,
    schema: &'a Value,
    /// The enums around this place. One may not hold itself, which makes it take a variant that ends.
    enums: &'a [&'a str],
    depth: usize,
}

impl Place<'_> {
    fn deeper(self) -> Result<Self> {
        self.lab.spend(1);
        let allowed = self.depth < MAX_DEPTH && self.lab.fuel.get() > 0;
        allowed.then_some(Self { depth: self.depth + 1, ..self }).ok_or(REFUSED)
    }

    fn give<T>(self, node: &mut Node, build: impl FnOnce(Sampler<'_>) -> Result<T>) -> Result<T> {
        if node.state != State::Given {
            return Err(REFUSED);
        }
        let build =
            AssertUnwindSafe(|| build(Sampler { node, place: self.deeper()?, some: false }));
        catch_unwind(build).unwrap_or(Err(REFUSED)).inspect_err(|&SampleError(fault)| {
            let done = self.lab.repaired.replace(true);
            if !(done || matches!(fault, Fault::Missing(name) if node.supply(name))) {
                node.blame(fault);
            }
        })
    }
}

/// A `Deserializer` that makes up what it is asked for.
pub struct Sampler<'a> {
    node: &'a mut Node,
    place: Place<'a>,
    /// Inside an `Option`, whose `None` has taken the first choice.
    some: bool,
}

impl<'a> Sampler<'a> {
    fn choose(&mut self, choices: usize) -> Result<usize> {
        self.node.choices = choices + usize::from(self.some);
        Some(self.node.choice - usize::from(self.some)).filter(|&i| i < choices).ok_or(REFUSED)
    }

    fn forms(&self) -> Forms<'a> {
        Forms::new(self.place.schema, self.place.lab.schema)
    }

    fn entering(&self, name: &'a str) -> Result<Vec<&'a str>> {
        let enums = self.place.enums;
        (!enums.contains(&name)).then(|| [enums, &[name]].concat()).ok_or(REFUSED)
    }

    fn parts(&mut self, children: impl Iterator<Item = Node>) -> Parts<'_> {
        if self.node.children.is_empty() {
            self.node.children.extend(children);
        }
        let (forms, place) = (self.forms(), self.place);
        Parts { rest: self.node.children.iter_mut(), value: None, forms, place }
    }

    fn list<'de, V: Visitor<'de>>(mut self, len: usize, visitor: V) -> Result<V::Value> {
        // Otherwise a type that wants no list at all would be offered ever deeper ones.
        self.node.suspect = self.node.varied.then_some(0);
        visitor.visit_seq(self.parts((0..len).map(|_| Node::default())))
    }

    fn tuple<'de, V: Visitor<'de>>(mut self, len: usize, visitor: V) -> Result<V::Value> {
        let indices = 0..len.min(self.place.lab.fuel.get());
        visitor.visit_seq(self.parts(indices.map(|i| Node::named(&i.to_string(), State::Given))))
    }

    /// Gives the fields that `form` requires. The others wait, so that an error can be put down to the newest.
    fn object<'de, V: Visitor<'de>>(mut self, form: &'a Value, visitor: V) -> Result<V::Value> {
        let mut forms = self.forms();
        forms.0.insert(0, form);
        let mut fields = Vec::new();
        if self.node.children.is_empty() {
            let mut seen = std::collections::HashSet::new();
            for name in forms.names().filter(|name| seen.insert(*name)) {
                let required = list(&form["required"]).iter().any(|other| other == name);
                fields.push(Node::named(name, if required { State::Given } else { State::Unused }));
            }
            if fields.is_empty() {
                fields.extend(
                    self.place.lab.guesses.iter().map(|name| Node::named(name, State::Guessed)),
                );
            }
        }
        self.node.open = form.get("properties").is_none();
        visitor.visit_map(Parts { forms, ..self.parts(fields.into_iter()) })
    }
}

macro_rules! forward {
    ($to:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            self.$to(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Sampler<'_> {
    type Error = SampleError;

    forward!(deserialize_u64: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u128 deserialize_f32);
    forward!(deserialize_u64: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    forward!(deserialize_u64: deserialize_f64);
    forward!(deserialize_str: deserialize_string deserialize_char deserialize_bytes deserialize_byte_buf);
    forward!(deserialize_any: deserialize_identifier);
    forward!(deserialize_unit: deserialize_ignored_any);

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let forms = self.forms();
        let enums = match self.place.schema["$ref"].as_str() {
            // The reference, its target and at least one variant.
            Some(name) if forms.0.len() > 2 => self.entering(name)?,
            _ => self.place.enums.to_vec(),
        };
        let shapes = match self.node.variants {
            [] => shapes(&forms),
            // Each depth starts at another variant, so that a recursive enum comes to one that ends.
            names => {
                let names = names.iter().cycle().skip(self.place.depth).take(names.len());
                names.map(|name| Shape::Text(name)).collect()
            }
        };
        let mut this = Sampler { place: Place { enums: &enums, ..self.place }, ..self };
        match shapes[this.choose(shapes.len())?] {
            Shape::Null => visitor.visit_unit(),
            Shape::Bool(value) => visitor.visit_bool(value),
            Shape::Number(value) => visitor.visit_u64(value),
            Shape::Text(value) => visitor.visit_str(value),
            Shape::Json(value) => {
                value.clone().deserialize_any(visitor).map_err(SampleError::custom)
            }
            Shape::List(len) => this.list(len, visitor),
            Shape::Tuple(len) => this.tuple(len, visitor),
            Shape::Object(form) => this.object(form, visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value> {
        visitor.visit_bool(self.choose(2)? == 1)
    }

    fn deserialize_u64<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value> {
        visitor.visit_u64(NUMBERS[self.choose(NUMBERS.len())?])
    }

    fn deserialize_str<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value> {
        if let names @ [_, ..] = self.node.variants {
            return visitor.visit_str(names[self.choose(names.len())?]);
        }
        let i = self.choose(2 * TEXTS.len())?;
        visitor.visit_str(TEXTS[i / 2].1[i % 2])
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.node.choice == 0 {
            self.node.choices = 2;
            return visitor.visit_none();
        }
        visitor.visit_some(Self { place: self.place.deeper()?, some: true, ..self })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(Self { place: self.place.deeper()?, ..self })
    }

    fn deserialize_seq<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value> {
        // What follows `None` must have an element for the search to look into.
        let len = self.choose(2)? ^ usize::from(self.some);
        self.list(len, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(mut self, len: usize, visitor: V) -> Result<V::Value> {
        self.choose(1)?;
        self.tuple(len, visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value> {
        self.deserialize_tuple(len, visitor)
    }

    /// A map, or a struct with a flattened field. The later choices are for the variants of a flattened enum.
    fn deserialize_map<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value> {
        let mut forms = self.forms().0;
        forms.retain(|form| form["required"].is_array());
        match self.choose(2 + forms.len())? {
            0 => self.object(&Value::Null, visitor),
            1 => {
                self.node.entry = true;
                visitor.visit_map(self.parts((0..2).map(|_| Node::default())))
            }
            i => self.object(forms[i - 2], visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        mut self,
        _: &str,
        names: Names,
        visitor: V,
    ) -> Result<V::Value> {
        self.choose(1)?;
        let lab = self.place.lab;
        let mut parts = self.parts(names.iter().map(|name| Node::named(name, State::Given)));
        let result = visitor.visit_map(&mut parts);
        let unread = parts.rest.len();
        if let Err(SampleError(Fault::Duplicate(primary))) = result
            && !lab.repaired.get()
        {
            let last = self.node.children.len() - unread;
            lab.repaired.set(self.node.drop_alias(last, primary).is_some());
        }
        result
    }

    fn deserialize_enum<V: Visitor<'de>>(
        mut self,
        _: &str,
        names: Names,
        visitor: V,
    ) -> Result<V::Value> {
        let enums = self.entering(type_name::<V>())?;
        // The first and then the last, because the second may be an alias of the first.
        let name = names[(names.len() - self.choose(names.len())?) % names.len()];
        let mut parts = self.parts([Node::named(name, State::Given)].into_iter());
        parts.place.enums = &enums;
        visitor.visit_enum(MapAccessDeserializer::new(parts))
    }
}

/// The children of a node, as a list or as a map.
struct Parts<'a> {
    rest: IterMut<'a, Node>,
    /// The field whose name was given last.
    value: Option<&'a mut Node>,
    forms: Forms<'a>,
    place: Place<'a>,
}

impl Parts<'_> {
    fn give<'de, S: DeserializeSeed<'de>>(&self, node: &mut Node, seed: S) -> Result<S::Value> {
        let schema = self.forms.child(node.name.as_deref());
        Place { schema, ..self.place }.give(node, |sampler| seed.deserialize(sampler))
    }
}

impl<'de> de::SeqAccess<'de> for Parts<'_> {
    type Error = SampleError;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.rest.next().map(|node| self.give(node, seed)).transpose()
    }
}

impl<'de> de::MapAccess<'de> for Parts<'_> {
    type Error = SampleError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let next = self.rest.find(|node| node.state == State::Given || node.name.is_none());
        let Some(node) = next else { return Ok(None) };
        let Some(name) = &node.name else {
            self.value = self.rest.next();
            return self.give(node, seed).map(Some);
        };
        let key = seed.deserialize(StrDeserializer::new(name));
        self.value = Some(node);
        key.map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        let node = self.value.take().ok_or(REFUSED)?;
        self.give(node, seed)
    }
}

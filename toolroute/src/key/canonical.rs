//! The one JSON form that equal values share.
//!
//! Two equal `HashSet`s iterate in different orders, and would pass as two keys. serde's data model
//! has no sets, but a collection hands itself to `collect_seq`, where its type can be seen.

use serde::ser::{self, Serialize, Serializer};
use serde_json::Value;

use crate::json::numbers;

/// With members and sets sorted, and whole floats as integers. It fails on a float that is not finite.
pub(super) fn to_canonical<T: Serialize + ?Sized>(value: &T) -> serde_json::Result<Value> {
    let mut value = to_sorted(value)?;
    normalise(&mut value);
    Ok(value)
}

/// With sets sorted. It fails on a float that is not finite, which JSON would turn into `null`.
pub(crate) fn to_sorted<T: Serialize + ?Sized>(value: &T) -> serde_json::Result<Value> {
    serde_json::to_value(Sorted(value))
}

fn normalise(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(normalise),
        Value::Object(members) => {
            members.sort_keys();
            members.values_mut().for_each(normalise);
        }
        Value::Number(number) => *number = numbers::canonical(number.clone()),
        _ => {}
    }
}

/// Wraps a value, and in turn each serializer and each part of the value on the way down.
struct Sorted<T>(T);

/// [`Sorted`], for a value that is owned.
struct Element<T>(T);

impl<T: Serialize> Serialize for Element<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Sorted(&self.0).serialize(serializer)
    }
}

fn finite<E: ser::Error>(is_finite: bool) -> Result<(), E> {
    if is_finite { Ok(()) } else { Err(E::custom("a number is not finite")) }
}

impl<T: Serialize + ?Sized> Serialize for Sorted<&T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(Sorted(serializer))
    }
}

/// `method(arguments)` is passed on, `method(arguments; value)` wraps its last argument, and
/// `method(arguments) -> Type` wraps what it returns.
macro_rules! forward {
    ($($method:ident($($name:ident: $type:ty),*);)*) => {$(
        fn $method(self, $($name: $type),*) -> Result<S::Ok, S::Error> {
            self.0.$method($($name),*)
        }
    )*};
    ($($method:ident($($name:ident: $type:ty),*; value);)*) => {$(
        fn $method<T: Serialize + ?Sized>(self, $($name: $type,)* value: &T) -> Result<S::Ok, S::Error> {
            self.0.$method($($name,)* &Sorted(value))
        }
    )*};
    ($($method:ident($($name:ident: $type:ty),*) -> $compound:ident;)*) => {$(
        type $compound = Sorted<S::$compound>;

        fn $method(self, $($name: $type),*) -> Result<Self::$compound, S::Error> {
            self.0.$method($($name),*).map(Sorted)
        }
    )*};
}

type Name = &'static str;

impl<S: Serializer> Serializer for Sorted<S> {
    type Ok = S::Ok;
    type Error = S::Error;

    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Result<S::Ok, S::Error> {
        let collection = std::any::type_name::<I>().split('<').next();
        if !collection.is_some_and(|name| name.ends_with("HashSet")) {
            return self.0.collect_seq(items.into_iter().map(Element));
        }
        let items: Result<Vec<_>, _> = items.into_iter().map(|item| to_canonical(&item)).collect();
        let mut items = items.map_err(ser::Error::custom)?;
        items.sort_by_cached_key(Value::to_string);
        self.0.collect_seq(items)
    }

    fn serialize_f32(self, value: f32) -> Result<S::Ok, S::Error> {
        finite(value.is_finite()).and_then(|()| self.0.serialize_f32(value))
    }

    fn serialize_f64(self, value: f64) -> Result<S::Ok, S::Error> {
        finite(value.is_finite()).and_then(|()| self.0.serialize_f64(value))
    }

    forward! {
        serialize_bool(value: bool);
        serialize_i8(value: i8);
        serialize_i16(value: i16);
        serialize_i32(value: i32);
        serialize_i64(value: i64);
        serialize_i128(value: i128);
        serialize_u8(value: u8);
        serialize_u16(value: u16);
        serialize_u32(value: u32);
        serialize_u64(value: u64);
        serialize_u128(value: u128);
        serialize_char(value: char);
        serialize_str(value: &str);
        serialize_bytes(value: &[u8]);
        serialize_none();
        serialize_unit();
        serialize_unit_struct(name: Name);
        serialize_unit_variant(name: Name, index: u32, variant: Name);
    }

    forward! {
        serialize_some(; value);
        serialize_newtype_struct(name: Name; value);
        serialize_newtype_variant(name: Name, index: u32, variant: Name; value);
    }

    forward! {
        serialize_seq(len: Option<usize>) -> SerializeSeq;
        serialize_tuple(len: usize) -> SerializeTuple;
        serialize_tuple_struct(name: Name, len: usize) -> SerializeTupleStruct;
        serialize_tuple_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeTupleVariant;
        serialize_map(len: Option<usize>) -> SerializeMap;
        serialize_struct(name: Name, len: usize) -> SerializeStruct;
        serialize_struct_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeStructVariant;
    }
}

macro_rules! compounds {
    ($($compound:ident: $($method:ident($($field:ident)?)),+;)*) => {$(
        impl<S: ser::$compound> ser::$compound for Sorted<S> {
            type Ok = S::Ok;
            type Error = S::Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($field: Name,)? value: &T) -> Result<(), S::Error> {
                self.0.$method($($field,)? &Sorted(value))
            })+

            fn end(self) -> Result<S::Ok, S::Error> {
                self.0.end()
            }
        }
    )*};
}

compounds! {
    SerializeSeq: serialize_element();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeTupleVariant: serialize_field();
    SerializeMap: serialize_key(), serialize_value();
    SerializeStruct: serialize_field(field);
    SerializeStructVariant: serialize_field(field);
}

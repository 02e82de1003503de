//! Rust paths and the JSON paths they should give. Names such as `w1` are ones that only the experiment can find.

use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroU8;
use std::sync::atomic::{AtomicU32, Ordering};

use schemars::{JsonSchema, schema_for};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, de::Error};
use serde_json::Value;

use super::path::{Segment, segments};
use super::sample::sample;
use super::wire_path::wire_path;

/// Declares types that serde and schemars can both handle.
macro_rules! types {
    ($($item:item)*) => {$(
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        $item
    )*};
}

/// One test a row. `both` runs with and without the schema, `input` only with it and `output` only without.
macro_rules! cases {
    ($($test:ident: $mode:ident $ty:ty, $rust:literal => $wire:literal, |$v:ident| $field:expr;)*) => {$(
        #[test]
        fn $test() {
            check::<$ty>(stringify!($mode), $rust, $wire, |$v| serde_json::to_value(&$field).ok());
        }
    )*};
}

fn parse(path: &str) -> Vec<Segment> {
    let joint = if path.is_empty() || path.starts_with('[') { "" } else { "." };
    segments(&format!("input{joint}{path}"))
}

fn check<T>(mode: &str, rust: &str, wire: &str, field: fn(&T) -> Option<Value>)
where
    T: DeserializeOwned + JsonSchema + 'static,
{
    let schema = schema_for!(T).to_value();
    for (skipped_by, schema) in [("output", Some(&schema)), ("input", None)] {
        if mode != skipped_by {
            let read = |value: &dyn std::any::Any| Some(field(value.downcast_ref()?)?.to_string());
            let found = wire_path(&parse(rust), sample::<T>, schema, &read);
            assert_eq!(found, parse(wire), "with a schema: {}", schema.is_some());
        }
    }
}

fn each<'a, T, U>(list: &'a [T], field: fn(&'a T) -> U) -> Vec<U> {
    list.iter().map(field).collect()
}

types! {
    struct Item { #[serde(rename = "w1")] id: String, count: u32 }
    struct Single { #[serde(rename = "w1")] id: String }
    struct Swapped { #[serde(rename = "b")] a: String, #[serde(rename = "a")] b: String }
    #[serde(rename_all = "camelCase", deny_unknown_fields)]
    struct Camel { order_id: String, line_items: Vec<Item> }
    enum Colour { #[serde(alias = "Crimson")] Red, Green }
    enum Pay { Card { last: String }, Cash(u32), Split(u8, u8) }
    struct Keys {
        #[serde(rename = "w1")] number: i8,
        #[serde(rename = "w2")] float: f32,
        #[serde(rename = "w3")] flag: bool,
        #[serde(rename = "w4")] colour: Colour,
        #[serde(rename = "w5")] pay: Pay,
        #[serde(rename = "w6")] maybe: Option<String>,
        #[serde(rename = "w7")] tags: Vec<String>,
        #[serde(rename = "w8")] map: HashMap<String, Item>,
        #[serde(rename = "w9")] by_number: BTreeMap<u32, bool>,
        #[serde(rename = "w10")] item: Item,
        #[serde(rename = "w11")] value: Value,
        #[serde(rename = "w12")] pair: (u8, Item),
        #[serde(rename = "w13")] array: [Item; 2],
        #[serde(rename = "w14")] later: Option<Vec<Item>>,
        #[serde(rename = "w15")] grid: Vec<Vec<Item>>,
        #[serde(rename = "w16")] pairs: Vec<(u8, u8)>,
        #[serde(rename = "w17")] note: Option<Note>,
        #[serde(rename = "w18")] letter: char,
    }
    #[derive(Default)]
    struct Note { #[serde(rename = "w1", skip_serializing_if = "Option::is_none")] text: Option<String> }
}

cases! {
    swapped_a: both Swapped, "a" => "b", |v| v.a;
    swapped_b: both Swapped, "b" => "a", |v| v.b;
    rename_all: both Camel, "order_id" => "orderId", |v| v.order_id;
    list_element: both Camel, "line_items[*].id" => "lineItems[*].w1", |v| each(&v.line_items, |i| &i.id);
    whole_element: both Camel, "line_items[*]" => "lineItems[*]", |v| v.line_items;
    root_list: both Vec<Item>, "[*].id" => "[*].w1", |v| each(v, |i| &i.id);
    root_itself: both Item, "" => "", |v| v;
    number_key: both Keys, "number" => "w1", |v| v.number;
    float_key: both Keys, "float" => "w2", |v| v.float;
    bool_key: both Keys, "flag" => "w3", |v| v.flag;
    enum_key: both Keys, "colour" => "w4", |v| v.colour;
    data_enum_key: both Keys, "pay" => "w5", |v| v.pay;
    option_key: both Keys, "maybe" => "w6", |v| v.maybe;
    list_key: both Keys, "tags" => "w7", |v| v.tags;
    map_key: both Keys, "map" => "w8", |v| v.map;
    number_map_key: both Keys, "by_number" => "w9", |v| v.by_number;
    struct_key: both Keys, "item" => "w10", |v| v.item;
    nested_field: both Keys, "item.id" => "w10.w1", |v| v.item.id;
    value_key: both Keys, "value" => "w11", |v| v.value;
    tuple_index: both Keys, "pair.0" => "w12.0", |v| v.pair.0;
    field_in_tuple: both Keys, "pair.1.id" => "w12.1.w1", |v| v.pair.1.id;
    array_element: both Keys, "array[*].id" => "w13[*].w1", |v| each(&v.array, |i| &i.id);
    optional_list: both Keys, "later[*].id" => "w14[*].w1", |v| each(v.later.as_ref()?, |i| &i.id);
    list_of_lists: both Keys, "grid[*][*].id" => "w15[*][*].w1", |v| each(&v.grid, |r| each(r, |i| &i.id));
    tuple_in_list: both Keys, "pairs[*].0" => "w16[*].0", |v| each(&v.pairs, |p| p.0);
    option_in_option: both Keys, "note.text" => "w17.w1", |v| v.note.as_ref()?.text.as_ref()?;
    char_key: both Keys, "letter" => "w18", |v| v.letter;
}

types! {
    struct New<T>(T);
    #[serde(transparent)]
    struct Clear<T> { inner: T }
    struct Has<T> { #[serde(rename = "w0")] key: T }
    struct Flat<T> { #[serde(rename = "w0")] own: u32, #[serde(flatten)] rest: T }
    #[serde(rename_all = "camelCase")]
    struct Meta {
        #[serde(rename = "w1")] id: u64,
        #[serde(rename = "w2")] colour: Colour,
        #[serde(rename = "w3")] item: Item,
        #[serde(rename = "w4")] items: Vec<Item>,
        #[serde(rename = "w5")] maybe: Option<bool>,
        #[serde(rename = "w6")] mail: Email,
        trace_id: Option<String>,
    }
}

cases! {
    newtype: both Has<New<String>>, "key.0" => "w0", |v| v.key.0;
    root_newtype: both New<Vec<Item>>, "0[*].id" => "[*].w1", |v| each(&v.0, |i| &i.id);
    newtype_of_struct: both Has<New<Single>>, "key.0" => "w0", |v| v.key.0;
    newtype_of_list: both Has<New<Vec<u8>>>, "key.0" => "w0", |v| v.key.0;
    newtype_of_map: both Has<New<HashMap<String, u8>>>, "key.0" => "w0", |v| v.key.0;
    newtype_of_tuple: both Has<New<(u8, u8)>>, "key.0" => "w0", |v| v.key.0;
    newtype_of_sparse_struct: both Has<New<Note>>, "key.0" => "w0", |v| v.key.0;
    newtype_in_list: both Vec<Has<New<Single>>>, "[*].key.0" => "[*].w0", |v| each(v, |i| &i.key.0);
    transparent: both Has<Clear<Single>>, "key.inner" => "w0", |v| v.key.inner;
    through_transparent: both Has<Clear<Single>>, "key.inner.id" => "w0.w1", |v| v.key.inner.id;
    beside_flatten: both Flat<Meta>, "own" => "w0", |v| v.own;
    flattened: both Flat<Meta>, "rest.id" => "w1", |v| v.rest.id;
    flattened_enum_key: both Flat<Meta>, "rest.colour" => "w2", |v| v.rest.colour;
    flattened_struct_key: both Flat<Meta>, "rest.item" => "w3", |v| v.rest.item;
    flattened_nested: both Flat<Meta>, "rest.item.id" => "w3.w1", |v| v.rest.item.id;
    flattened_list: both Flat<Meta>, "rest.items[*].id" => "w4[*].w1", |v| each(&v.rest.items, |i| &i.id);
    flattened_option: input Flat<Meta>, "rest.maybe" => "w5", |v| v.rest.maybe;
    flattened_validated: both Flat<Meta>, "rest.mail" => "w6", |v| v.rest.mail;
    flattened_camel_option: both Flat<Meta>, "rest.trace_id" => "traceId", |v| v.rest.trace_id;
    flatten_in_option: both Has<Option<Flat<Item>>>, "key.rest.id" => "w0.w1", |v| v.key.as_ref()?.rest.id;
    whole_flattened_struct: both Has<Flat<Item>>, "key.rest" => "w0", |v| v.key.rest;
    beside_flattened_map: both Flat<HashMap<String, Value>>, "own" => "w0", |v| v.own;
    beside_flattened_tagged: both Flat<Internal>, "own" => "w0", |v| v.own;
    beside_flattened_external: input Flat<Pay>, "own" => "w0", |v| v.own;
    beside_flattened_untagged: input Flat<Shapes>, "own" => "w0", |v| v.own;
}

fn text<'de, D: Deserializer<'de>>(d: D, valid: fn(&str) -> bool) -> Result<String, D::Error> {
    Some(String::deserialize(d)?).filter(|text| valid(text)).ok_or(D::Error::custom("invalid"))
}
fn email<'de, D: Deserializer<'de>>(d: D) -> Result<String, D::Error> {
    text(d, |text| text.contains('@'))
}
fn url<'de, D: Deserializer<'de>>(d: D) -> Result<String, D::Error> {
    text(d, |text| text.starts_with("https://"))
}
fn never<'de, D: Deserializer<'de>>(d: D) -> Result<String, D::Error> {
    text(d, |text| text.starts_with("ord_"))
}
fn panics<'de, D: Deserializer<'de>>(_: D) -> Result<String, D::Error> {
    panic!("a careless Deserialize")
}
fn wraps<'de, D: Deserializer<'de>>(d: D) -> Result<Has<Email>, D::Error> {
    Has::deserialize(d).map_err(D::Error::custom)
}
fn size<'de, D: Deserializer<'de>>(d: D) -> Result<String, D::Error> {
    text(d, |text| ["S", "L"].contains(&text))
        .map_err(|_| D::Error::unknown_variant("", &["S", "L"]))
}
fn counter() -> u32 {
    static NEXT: AtomicU32 = AtomicU32::new(10);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

types! {
    struct Beside<T> { before: T, #[serde(rename = "w0")] key: String, after: T }
    #[serde(untagged)]
    enum Loose { Number(u32), List(Vec<u32>) }
    #[serde(untagged)]
    enum Shapes { Circle { radius: f64 }, Rect { sides: (u8, u8) } }
    #[serde(tag = "type")]
    enum Internal { Move { by: u32, colour: Colour }, Stop }
    #[serde(tag = "t", content = "c")]
    enum Adjacent { Move(Item), Stop }
    enum Expr { Add(Box<Expr>, Box<Expr>), Leaf(u8), Not { inner: Box<Expr> } }
    #[serde(tag = "op")]
    enum Filter { And { left: Box<Filter>, right: Box<Filter> }, Any }
    struct Tree { children: Vec<Tree>, #[serde(rename = "w2")] next: Option<Box<Tree>>, #[serde(rename = "w1")] id: u8 }
    struct Endless { next: Box<Endless> }
    struct Chain(Option<Box<Chain>>);
    struct Aliased {
        #[serde(alias = "a", alias = "z")] other: Option<u8>,
        #[serde(rename = "w1", alias = "id", alias = "key", alias = "x")] id: String,
    }
    struct Email(#[serde(deserialize_with = "email")] String);
    struct Size(#[serde(deserialize_with = "size")] String);
    struct Url(#[serde(deserialize_with = "url")] String);
    #[derive(Default)]
    struct Never(#[serde(deserialize_with = "never")] String);
    struct Panics(#[serde(deserialize_with = "panics")] String);
    struct Wraps(#[serde(deserialize_with = "wraps")] Has<Email>);
    struct Defaulted { #[serde(default)] odd: Never, #[serde(default = "counter", rename = "w1")] id: u32 }
}

cases! {
    beside_value: both Beside<Value>, "key" => "w0", |v| v.key;
    beside_unit: both Beside<()>, "key" => "w0", |v| v.key;
    beside_untagged: both Beside<Loose>, "key" => "w0", |v| v.key;
    beside_untagged_structs: input Beside<Shapes>, "key" => "w0", |v| v.key;
    beside_internal_tag: both Beside<Internal>, "key" => "w0", |v| v.key;
    beside_adjacent_tag: both Beside<Adjacent>, "key" => "w0", |v| v.key;
    beside_recursive_enum: both Beside<Expr>, "key" => "w0", |v| v.key;
    beside_recursive_tagged: both Beside<Filter>, "key" => "w0", |v| v.key;
    beside_recursive_newtype: both Beside<Chain>, "key" => "w0", |v| v.key;
    beside_optional_endless: both Beside<Option<Endless>>, "key" => "w0", |v| v.key;
    beside_optional_refusal: both Beside<Option<Never>>, "key" => "w0", |v| v.key;
    beside_optional_panic: both Beside<Vec<Panics>>, "key" => "w0", |v| v.key;
    beside_wrapped_errors: both Beside<Wraps>, "key" => "w0", |v| v.key;
    beside_validated: both Beside<(Url, IpAddr, Ipv6Addr, NonZeroU8)>, "key" => "w0", |v| v.key;
    untagged_key: both Has<Loose>, "key" => "w0", |v| v.key;
    internal_tag_key: both Has<Internal>, "key" => "w0", |v| v.key;
    adjacent_tag_key: both Has<Adjacent>, "key" => "w0", |v| v.key;
    email_key: both Has<Email>, "key" => "w0", |v| v.key;
    listed_strings_key: both Has<Size>, "key" => "w0", |v| v.key;
    optional_listed_strings_key: both Has<Option<Size>>, "key" => "w0", |v| v.key;
    ip_key: both Has<IpAddr>, "key" => "w0", |v| v.key;
    recursive_key: both Tree, "next" => "w2", |v| v.next;
    through_recursion: both Tree, "next.children[*].id" => "w2.children[*].w1", |v| each(&v.next.as_ref()?.children, |t| t.id);
    primary_name_not_alias: both Aliased, "id" => "w1", |v| v.id;
    primary_name_between_aliases: both Aliased, "other" => "other", |v| v.other;
    refusal_with_default_is_left_out: both Defaulted, "id" => "w1", |v| v.id;
    default_that_changes: input Flat<Defaulted>, "rest.id" => "w1", |v| v.rest.id;
}

types! {
    #[serde(rename_all = "kebab-case")]
    struct Stuck<T> {
        blocker: T,
        #[serde(alias = "order_id")] order_id: New<String>,
        line_items: Option<Vec<Camel>>,
        #[serde(rename = "w1")] hidden: u8,
        #[serde(rename = "AB")] a_b: u8,
        #[serde(rename = "ab")] ab: u8,
    }
    #[serde(rename_all = "camelCase")]
    struct Strict { order_id: Never }
}

cases! {
    falls_back_on_spelling: both Stuck<Never>, "order_id" => "order-id", |v| v.order_id;
    falls_back_after_panic: both Stuck<Panics>, "order_id" => "order-id", |v| v.order_id;
    falls_back_on_endless_type: both Stuck<Endless>, "order_id" => "order-id", |v| v.order_id;
    falls_back_on_untagged_structs: output Stuck<Shapes>, "order_id" => "order-id", |v| v.order_id;
    falls_back_through_newtype: both Stuck<Never>, "order_id.0" => "order-id", |v| v.order_id.0;
    falls_back_through_list: both Stuck<Never>, "line_items[*].order_id" => "line-items[*].orderId", |v| each(v.line_items.as_ref()?, |i| &i.order_id);
    falls_back_through_flatten: both Flat<Strict>, "rest.order_id" => "orderId", |v| v.rest.order_id;
    falls_back_for_unsampled_key: both Vec<Strict>, "[*].order_id" => "[*].orderId", |v| each(v, |i| &i.order_id);
    falls_back_on_exact_name: both Stuck<Never>, "ab" => "ab", |v| v.ab;
    ambiguous_keeps_rust_name: both Stuck<Never>, "a_b" => "a_b", |v| v.a_b;
    unknown_keeps_rust_name: both Stuck<Never>, "hidden" => "hidden", |v| v.hidden;
    reader_that_panics: both Camel, "order_id" => "orderId", |v| v.line_items[9];
}

types! {
    struct Ten<T> { a: T, b: T, c: T, d: T, e: T, f: T, g: T, h: T, i: T, #[serde(rename = "w1")] last: T }
    struct Bush(Ten<Option<Box<Bush>>>);
}

cases! {
    hundred_fields: both Ten<Ten<String>>, "last.last" => "w1.w1", |v| v.last.last;
    thousand_fields_spelled_alike: both Ten<Ten<Ten<u8>>>, "i.i.i" => "i.i.i", |v| v.i.i.i;
    wide_recursion: both Bush, "0.last.0.last" => "w1.w1", |v| v.0.last.as_ref()?.0.last;
    too_large_falls_back: both Ten<Ten<Ten<Ten<Box<Ten<u8>>>>>>, "i.i.i.i.last" => "i.i.i.i.last", |v| v.i.i.i.i.last;
}

//! One table of spellings for both parsers of rules: that of the macros and that of `Graph::builder`.
//!
//! A row gives options of the tool `Act`, then any of the router, then the rules as they are stored.
//! The builder gets the text of the same tokens, since each tool here is named as its type is.

use serde::{Deserialize, Serialize};
use toolroute::{Graph, GraphBuilder, router, tool};

use crate::support::{Drive, reread};

macro_rules! spellings {
    ($($test:ident: ($($tool:tt)*) $(in ($($router:tt)*))? => $stored:literal;)*) => {$(
        #[test]
        fn $test() {
            #[tool(name = "Act", next = any, $($tool)*)]
            fn act(#[input] _input: Fields) {}

            router! { Spelt { tools = [Read, Lock, Act], $($($router)*)? } }

            agree(Spelt::graph(), stringify!($($tool)*, $($($router)*)?), $stored);
        }
    )*};
}

spellings! {
    a_tool: (requires = [Read]) => "requires Read";
    several_items: (requires = [Read, Lock,]) => "requires Read; requires Lock";
    alternatives: (requires = [Read | Lock(id)]) => "requires Read | Lock(id)";
    a_key: (requires = [Read(id)]) => "requires Read(id)";
    a_key_named_twice: (requires = [Read(id = id)]) => "requires Read(id)";
    a_key_of_another_name: (requires = [Read(id = to)]) => "requires Read(id = to)";
    several_keys: (requires = [Read(id, to = id,)]) => "requires Read(id, to = id)";
    a_nested_key: (requires = [Read(id = card.id)]) => "requires Read(id = card.id)";
    an_item_of_a_tuple: (requires = [Read(pair.1 = id)]) => "requires Read(pair.1 = id)";
    an_explicit_input: (requires = [Read(input.id = input.to)]) => "requires Read(id = to)";
    a_whole_output: (requires = [Lock(output = id)]) => "requires Lock(output = id)";
    a_field_of_an_output: (requires = [Read(output.id = to)]) => "requires Read(output.id = to)";
    a_field_called_output: (requires = [Read(input.output)]) => "requires Read(input.output)";
    a_field_called_input: (requires = [Read(input)]) => "requires Read(input)";
    a_field_that_is_not_ascii: (requires = [Read(größe)]) => "requires Read(größe)";
    a_field_that_is_a_keyword: (requires = [Read(r#type)]) => "requires Read(type)";
    bars: (not_after = [Lock, Read(output.id = id)]) => "not_after Lock; not_after Read(output.id = id)";
    a_limit: (max_calls = 3) => "max_calls 3";
    a_limit_with_a_separator: (max_calls = 1_000) => "max_calls 1000";
    a_limit_for_each_key: (max_calls = 1 per (card.id)) => "max_calls 1 per card.id";
    a_limit_for_a_field_called_per: (max_calls = 1 per per) => "max_calls 1 per per";
    several_limits: (max_calls = [3, 1 per (id, to)]) => "max_calls 3; max_calls 1 per (id, to)";
    flags: (approval, read_only) => "approval; read_only";
    options_in_any_order: (max_calls = 2, not_after = [Lock], requires = [Read])
        => "max_calls 2; not_after Lock; requires Read";
    owed_calls: () in (must_call = [Read, Lock]) => "must_call Read; must_call Lock";
    a_proof: (requires = [Read]) in (ensure = [Read before Act]) => "requires Read; ensure Read before Act";
}

/// Gives one item of an option to the builder.
fn add(builder: GraphBuilder, option: &str, item: &str) -> GraphBuilder {
    match option {
        "requires" => builder.requires("Act", item),
        "not_after" => builder.not_after("Act", item),
        "max_calls" => builder.max_calls("Act", item),
        "approval" => builder.approval("Act"),
        "read_only" => builder.read_only("Act"),
        "must_call" => builder.must_call(item),
        "ensure" => {
            let (before, after) = item.rsplit_once(" before ").unwrap();
            builder.ensure(before, after)
        }
        _ => panic!("`{option}` needs an arm here"),
    }
}

#[derive(Serialize, Deserialize, schemars::JsonSchema)]
pub struct Card {
    id: u32,
}

#[derive(Serialize, Deserialize, schemars::JsonSchema)]
pub struct Fields {
    id: u32,
    to: u32,
    card: Card,
    pair: (u32, u32),
    input: u32,
    output: u32,
    per: u32,
    größe: u32,
    r#type: u32,
}

#[tool(name = "Read", next = any)]
fn read(#[input] input: Fields) -> Card {
    input.card
}

#[tool(name = "Lock", next = any)]
fn lock(#[input] input: Fields) -> u32 {
    input.id
}

fn agree(compiled: &Graph, options: &str, stored: &str) {
    let mut builder = Graph::builder("Spelt").tool_any("Read").tool_any("Lock").tool_any("Act");
    for option in items(&options.replace('\n', " ")) {
        let Some((option, value)) = option.split_once('=') else {
            builder = add(builder, option, "");
            continue;
        };
        let list = value.trim().strip_prefix('[').and_then(|it| it.strip_suffix(']'));
        builder =
            items(list.unwrap_or(value)).fold(builder, |it, item| add(it, option.trim(), item));
    }
    assert_eq!(rules(compiled), stored);
    assert_eq!(&reread(compiled), compiled);
    assert_eq!(builder.build().as_ref(), Ok(compiled));
}

/// Splits at the commas outside brackets.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let items = text.split(move |c| {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        c == ',' && depth == 0
    });
    items.map(str::trim).filter(|item| !item.is_empty())
}

/// The stored options of `Act` by name, and then those of the router.
fn rules(graph: &Graph) -> String {
    let (stored, mut rules) = (serde_json::to_value(graph).unwrap(), Vec::new());
    for holder in [&stored["tools"][2], &stored] {
        let mut options = Vec::from_iter(holder.as_object().unwrap());
        options.retain(|(name, _)| !["name", "next", "tools", "version"].contains(&name.as_str()));
        options.sort_by_key(|(name, _)| *name);
        for (name, value) in options {
            let Some(items) = value.as_array() else {
                rules.push(name.clone());
                continue;
            };
            rules.extend(items.iter().map(|item| match item.as_str() {
                Some(rule) => format!("{name} {rule}"),
                None => format!("{name} {} before {}", item[0], item[1]).replace('"', ""),
            }));
        }
    }
    rules.join("; ")
}

/// `Gone` does not exist. Only the macros know `#[cfg]`, so these are no rows of the table.
macro_rules! conditions {
    ($($test:ident: [$($items:tt)*] => $stored:literal;)*) => {$(
        #[test]
        fn $test() {
            #[tool(next = any, requires = [$($items)*])]
            fn act(#[input] _input: Fields) {}

            router! { Spelt { tools = [Read, Lock, Act] } }

            assert_eq!(rules(Spelt::graph()), $stored);
            assert_eq!(Spelt::run().legal(), ["Read", "Lock"]);
        }
    )*};
}

conditions! {
    a_cfg_on_the_first_alternative_keeps_the_others:
        [#[cfg(false)] Gone | Read | Lock] => "requires Read | Lock";
    a_cfg_on_a_later_alternative_keeps_the_others:
        [Read | #[cfg(false)] Gone(id) | Lock | #[cfg(false)] Gone] => "requires Read | Lock";
    a_cfg_on_every_alternative_keeps_those_that_hold:
        [#[cfg(not(test))] Gone | #[cfg(test)] Read(id)] => "requires Read(id)";
    a_cfg_on_a_whole_item_keeps_the_other_items:
        [#[cfg(false)] Gone, #[cfg(true)] #[cfg(false)] Gone | Lock] => "requires Lock";
}

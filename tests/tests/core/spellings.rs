//! One table of spellings for both parsers of rules: that of the macros and that of `Graph::builder`.
//!
//! A row gives options of the tool `Act`, then any of the router, then the rules as they are stored.
//! The builder gets the text of the same tokens, since each tool here is named as its type is.

use serde::{Deserialize, Serialize};
use toolroute::{Graph, GraphBuilder, router, tool};

use crate::support::{Drive, assert_says, reread};

macro_rules! spellings {
    ($($test:ident: ($($tool:tt)*) $(in ($($router:tt)*))? => $stored:literal;)*) => {$(
        #[test]
        fn $test() {
            #[tool(name = "Act", next = any, $($tool)*)]
            fn act(#[input] _input: Fields) {}

            router! { Spelt { tools = [Read, Lock, Act, List], $($($router)*)? } }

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

    since: (requires = [Read since Lock]) => "requires Read since Lock";
    since_with_keys: (requires = [Read(id) since Lock(id = to)]) => "requires Read(id) since Lock(id = to)";
    since_itself: (requires = [Read since Act]) => "requires Read since Act";
    since_either: (requires = [Read since (Lock | Act(id))]) => "requires Read since (Lock | Act(id))";
    since_one_in_brackets: (requires = [Read since (Lock)]) => "requires Read since Lock";
    either_since: (requires = [(Read | Lock) since Act]) => "requires (Read since Act) | (Lock since Act)";
    since_in_one_alternative: (requires = [(Read since Act) | Lock]) => "requires (Read since Act) | Lock";
    since_twice: (requires = [(Read since Act) since Lock]) => "requires Read since (Act | Lock)";
    owed_after: () in (must_call = [Read after Act]) => "must_call Read after Act";
    owed_after_either: () in (must_call = [Read after (Act | Lock)]) => "must_call Read after (Act | Lock)";
    a_proof_with_since: (requires = [Read since (Lock | Act)]) in (ensure = [Read since (Act | Lock) before Act])
        => "requires Read since (Lock | Act); ensure Read since (Act | Lock) before Act";

    their_list: (requires = [List(output[*].id = to)]) => "requires List(output[*].id = to)";
    my_list: (requires = [Read(id = ids[*])]) => "requires Read(id = ids[*])";
    both_lists: (not_after = [Read(cards[*].id)]) => "not_after Read(cards[*].id)";
    a_list_of_lists: (requires = [Read(grid[*][*] = ids[*])]) => "requires Read(grid[*][*] = ids[*])";
    an_output_before_an_input: (requires = [List(output[*].id = ids[*], id)])
        => "requires List(id, output[*].id = ids[*])";

    attempts: (max_attempts = 3) => "max_attempts 3";
    attempts_for_each_key: (max_attempts = [9, 3 per id]) => "max_attempts 9; max_attempts 3 per id";
    a_sum: (max_sum = 1_500 of id) => "max_sum 1500 of id";
    a_sum_with_a_fraction: (max_sum = 0.10 of card.id per (id, to)) => "max_sum 0.1 of card.id per (id, to)";
    a_sum_with_an_exponent: (max_sum = 1e3 of id) => "max_sum 1000 of id";
    a_sum_of_a_field_called_per: (max_sum = 5 of per per per) => "max_sum 5 of per per per";

    recent: (requires = [Read(id) within "10m"]) => r#"requires Read(id) within "10m""#;
    a_time_in_its_largest_unit: (requires = [Read within "120s" | Lock within "48h"])
        => r#"requires Read within "2m" | Lock within "2d""#;
    the_shorter_of_two_times: (requires = [(Read within "1m" | Lock) within "1h"])
        => r#"requires Read within "1m" | Lock within "1h""#;
    recent_and_since: (requires = [Read within "1h" since Lock]) => r#"requires Read within "1h" since Lock"#;
    since_and_recent: (requires = [Read since Lock within "1h"]) => r#"requires Read within "1h" since Lock"#;
    windows: (max_calls = 5 within "1h", max_attempts = 9 per id within "90s", max_sum = 5 of id per to within "1d")
        => r#"max_attempts 9 per id within "90s"; max_calls 5 within "1h"; max_sum 5 of id per to within "1d""#;

    checks: (check = [is_small, is_even]) => "check is_small; check is_even";
    a_waivable_check: (check = [is_small else approval]) => "check is_small else approval";
    a_waivable_requirement: (requires = [(Read since Act) | Lock else approval, Lock])
        => "requires (Read since Act) | Lock else approval; requires Lock";
    a_waivable_bar: (not_after = [Lock(id) else approval]) => "not_after Lock(id) else approval";
    waivable_limits: (max_calls = [1 else approval, 2], max_attempts = 3 per id else approval, max_sum = 5 of id within "1d" else approval)
        => r#"max_attempts 3 per id else approval; max_calls 1 else approval; max_calls 2; max_sum 5 of id within "1d" else approval"#;
}

/// What the macros make of such spellings is tested with the compile errors.
#[test]
fn each_mistake_in_a_rule_gets_an_error_with_its_fix() {
    let deep = format!("{}Read{}", "(".repeat(17), ")".repeat(17));
    let long = format!("Read(id{})", "[*]".repeat(17));
    for (option, item, says) in [
        ("requires", "Read since Lock | Act", "needs brackets: `a since (b | c)`"),
        ("requires", "Read | Lock since Act", "needs brackets"),
        ("requires", "Read since (Lock | Act", "not closed"),
        ("requires", "Read since", "not a valid tool name"),
        ("requires", "Read since Gone", "`Act` has `Gone` in its `requires`"),
        ("requires", "Act since Read", "forms a cycle"),
        ("requires", &deep, "nest too deeply"),
        ("requires", "Read within 10", "a time in `s`, `m`, `h` or `d`"),
        ("requires", "Read within 0s", "a time in"),
        ("requires", "Read within 1.5h", "a time in"),
        ("requires", "Read within +1h", "a time in"),
        ("requires", "Read within 99999d", "a time in"),
        ("requires", "Read within", "a time in"),
        ("requires", "Read else", "expected `else approval`"),
        ("requires", "Read else approval | Lock", "where it should end"),
        ("requires", "(Read else approval)", "not closed"),
        ("requires", "Read(ids[*] = id, cards[*].id = to)", "one list"),
        ("requires", "Read(id = ids[*], to = cards[*].id)", "one list"),
        ("requires", "List(ids[*] = id, output[*].id = to)", "one list"),
        ("requires", "Read(ids[0] = id)", "with `[*]` after a list"),
        ("requires", &long, "a key is a field name"),
        ("requires", "Read(id = output[*])", "no output yet"),
        ("not_after", "Read since Lock", "where it should end"),
        ("not_after", "Read within 1h", "where it should end"),
        ("max_calls", "1 per ids[*]", "one value, not each element"),
        ("max_calls", "1 within 1h per id", "where it should end"),
        ("max_attempts", "0", "limit of 0"),
        ("max_attempts", "1.5", "expected a number"),
        ("max_sum", "500", "the field to add up"),
        ("max_sum", "lots of id", "as in `500 of dollars`"),
        ("max_sum", "-1 of id", "expected a number"),
        ("max_sum", "0 of id", "must be above 0"),
        ("max_sum", "1e29 of id", "at most 1e28"),
        ("max_sum", "5 of ids[*]", "one value, not each element"),
        ("check", "", "the name of a check"),
        ("check", "is\"small", "the name of a check"),
        ("check", "is small", "where it should end"),
        ("must_call", "Read after Act(id)", "takes no keys"),
        ("must_call", "Read(id)", "takes no keys"),
        ("must_call", "Read after Act | Lock", "need brackets"),
        ("must_call", "Read since Act", "where it should end"),
        ("must_call", "Read after Act else approval", "where it should end"),
        ("must_call", "Read after Read", "which is the same tool"),
        ("must_call", "Read after Gone", "`Gone` is in `must_call`"),
        ("ensure", "Read since Lock(id) before Act", "takes no keys"),
        ("ensure", "Read since Lock | List before Act", "need brackets"),
        ("ensure", "Read since Lock before Act", "`Act` can run without `Read`"),
    ] {
        assert_says(add(tools(), option, item).build().expect_err(item), &[says]);
    }
}

#[test]
fn a_limit_may_be_a_constant() {
    const CALLS: u32 = 3;
    const CENTS: u64 = 500;
    const SHARE: f32 = 0.1;

    #[tool(next = any, max_calls = CALLS, max_attempts = CALLS per id, max_sum = [CENTS of id, SHARE of to])]
    fn act(#[input] _input: Fields) {}

    router! { Spelt { tools = [Read, Lock, Act] } }

    let stored = "max_attempts 3 per id; max_calls 3; max_sum 500 of id; max_sum 0.1 of to";
    assert_eq!(rules(Spelt::graph()), stored);
}

fn tools() -> GraphBuilder {
    Graph::builder("Spelt").tool_any("Read").tool_any("Lock").tool_any("Act").tool_any("List")
}

/// Gives one item of an option to the builder.
fn add(builder: GraphBuilder, option: &str, item: &str) -> GraphBuilder {
    match option {
        "requires" => builder.requires("Act", item),
        "not_after" => builder.not_after("Act", item),
        "max_calls" => builder.max_calls("Act", item),
        "max_attempts" => builder.max_attempts("Act", item),
        "max_sum" => builder.max_sum("Act", item),
        "check" => builder.check("Act", item, |_| Ok(())),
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
    ids: Vec<u32>,
    cards: Vec<Card>,
    grid: Vec<Vec<u32>>,
}

#[tool(name = "Read", next = any)]
fn read(#[input] input: Fields) -> Card {
    input.card
}

#[tool(name = "Lock", next = any)]
fn lock(#[input] input: Fields) -> u32 {
    input.id
}

#[tool(name = "List", next = any)]
fn list(#[input] input: Fields) -> Vec<Card> {
    input.cards
}

fn is_small(input: &Fields) -> Result<(), &'static str> {
    if input.id < 10 { Ok(()) } else { Err("too large") }
}

fn is_even(input: &Fields) -> Result<(), &'static str> {
    if input.id.is_multiple_of(2) { Ok(()) } else { Err("odd") }
}

fn agree(compiled: &Graph, options: &str, stored: &str) {
    let mut builder = tools();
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
    // Graphs with checks are equal only if they share the functions.
    assert_eq!(&reread(&builder.build().unwrap()), compiled);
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

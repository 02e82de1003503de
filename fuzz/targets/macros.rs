//! `#[tool]`, `#[tools]`, `#[derive(Tool)]` and `router!`, on any tokens.
//!
//! An input is Rust source: `#[tool(..)] item`, `#[tools(..)] item`, or else the inside of a `router!`.

#![no_main]

extern crate proc_macro;

// A proc-macro crate cannot be called from a program, so its modules are compiled in here.
#[path = "../../toolroute-macros/src/cfg.rs"]
mod cfg;
#[path = "../../toolroute-macros/src/edges.rs"]
mod edges;
#[path = "../../toolroute-macros/src/field.rs"]
mod field;
#[path = "../../toolroute-macros/src/grammar.rs"]
mod grammar;
#[path = "../../toolroute-macros/src/names.rs"]
mod names;
#[path = "../../toolroute-macros/src/options.rs"]
mod options;
#[path = "../../toolroute-macros/src/router/mod.rs"]
mod router;
#[path = "../../toolroute-macros/src/set.rs"]
mod set;
#[path = "../../toolroute-macros/src/tool/mod.rs"]
mod tool;

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};

const TOOL_OPTIONS: &str = "next anytime name title description type requires not_after max_calls max_attempts max_sum check remember narrow approval external read_only error_chain crate";
const ROUTER_OPTIONS: &str = "tools entry ensure must_call state memory name crate";

libfuzzer_sys::fuzz_target!(|source: &str| {
    let Ok(source) = source.parse::<TokenStream>() else { return };
    let tokens: Vec<TokenTree> = source.clone().into_iter().collect();
    if let Some(options) = options_of("tools", &tokens) {
        let item: TokenStream = tokens[2..].iter().cloned().collect();
        if syn::parse2::<syn::Item>(item.clone()).is_ok() {
            check(tool::on_methods(options.clone(), item), options, "crate");
        }
    } else if let Some(options) = options_of("tool", &tokens) {
        let item: TokenStream = tokens[2..].iter().cloned().collect();
        // The compiler hands an attribute nothing but a well-formed item.
        let Ok(parsed) = syn::parse2::<syn::Item>(item.clone()) else { return };
        check(tool::attribute(options.clone(), item), options.clone(), TOOL_OPTIONS);
        if matches!(parsed, syn::Item::Struct(_) | syn::Item::Enum(_)) {
            check(tool::derive(source), options, TOOL_OPTIONS);
        }
    } else if tokens.first().is_some_and(|token| token.to_string() == "@") {
        // The call that comes back from a router's groups, with a summary of each.
        check(router::router(source), TokenStream::new(), ROUTER_OPTIONS);
    } else if let Some(TokenTree::Group(body)) = tokens.last() {
        check(router::router(source), body.stream(), ROUTER_OPTIONS);
    } else {
        assert!(is_error(&router::router(source)), "a router with no body was accepted");
    }
});

fn options_of(name: &str, tokens: &[TokenTree]) -> Option<TokenStream> {
    let [TokenTree::Punct(_), TokenTree::Group(attribute), ..] = tokens else { return None };
    let list: syn::MetaList = syn::parse2(attribute.stream()).ok()?;
    list.path.is_ident(name).then_some(list.tokens)
}

fn check(expansion: TokenStream, options: TokenStream, known: &str) {
    // `crate = Self` names no crate and `A +` no sized type: the compiler refuses both in any case.
    if let Err(error) = syn::parse2::<syn::File>(expansion.clone())
        && !["use Self", "+ as"].iter().any(|known| expansion.to_string().contains(known))
    {
        panic!("the expansion is not Rust ({error}): {expansion}");
    }
    // With a `#[cfg]` or a group the macro is called again, and only that call reports.
    let is_deferred = expansion.to_string().contains("cfg")
        || syn::parse2::<syn::Macro>(expansion.clone()).is_ok();
    if has_bad_name(options, known) && !is_deferred {
        assert!(is_error(&expansion), "an unknown or repeated option passed: {expansion}");
    }
}

/// Whether an option is unknown or repeated. It stops where a comma could be inside a value.
fn has_bad_name(options: TokenStream, known: &str) -> bool {
    let (mut seen, mut at_name) = (BTreeSet::new(), true);
    for token in options.into_iter().map(|token| token.to_string()) {
        if matches!(&*token, "<" | "|" | "where") {
            break;
        }
        if at_name && token != "@" && token != "," {
            let is_known = known.split(' ').any(|name| name == token);
            if !is_known || !seen.insert(token.clone()) {
                return true;
            }
        }
        at_name = token == ",";
    }
    false
}

fn is_error(expansion: &TokenStream) -> bool {
    expansion.clone().into_iter().any(|token| token.to_string() == "compile_error")
}

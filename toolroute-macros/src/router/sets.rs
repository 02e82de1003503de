//! A router's typed sets.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::quote;
use syn::Path;

use super::ast::{Entry, Header, RouterOptions};
use super::roster::Roster;
use crate::set::{Purpose, Set};
use crate::{edges, names};

/// The set types, the functions that return them, and the edges from the start.
pub(super) fn sets(
    header: &Header,
    options: &RouterOptions,
    roster: &Roster,
    types: &[TokenStream],
) -> (TokenStream, TokenStream, TokenStream) {
    let Header { vis, ident, .. } = header;
    let krate = &options.krate;
    let tools: &[_] = &roster.names();
    if tools.is_empty() {
        return Default::default();
    }
    // An entry that is not in `tools` has its own error, and has no seat.
    let own = roster.seats.iter().zip(types).filter(|(seat, _)| seat.group.is_none());
    let listed: HashMap<_, _> = own.map(|(seat, it)| (names::spelling(&seat.name), it)).collect();
    let as_listed = |tool: &Path| match listed.get(&names::spelling(tool)) {
        Some(listed) => quote!(#listed),
        None => quote!(#tool),
    };
    let set = |name: &str, call: &str, about: String, tools, types, purpose| Set {
        types,
        krate,
        vis,
        name: names::affixed("", ident, name),
        call: names::affixed("", ident, call),
        about,
        tools,
        purpose,
        all_of: Some(ident),
    };
    let all = set("Tools", "Call", format!("of `{ident}`"), tools, types.to_vec(), Purpose::Router);
    let first = |tools, types, purpose| {
        set(
            "Entry",
            "EntryCall",
            format!("that may come first in `{ident}`"),
            tools,
            types,
            purpose,
        )
    };
    let (entry, edges) = match &options.entry {
        Entry::Any => (
            None,
            quote!(impl<__T, __K> __tr::Precedes<#ident, __T, __tr::Moves<__K>> for __tr::Start {}),
        ),
        Entry::Listed(entries) => (
            Some(Set {
                all_of: None,
                ..first(entries, entries.iter().map(as_listed).collect(), Purpose::Router)
            }),
            edges::of_start(ident, entries),
        ),
        Entry::Default => (
            Some(first(tools, types.to_vec(), Purpose::DefaultEntry)),
            quote!(impl<__T> __tr::Precedes<#ident, __T, __tr::Moves<__tr::Continues>> for __tr::Start {}),
        ),
    };
    let (all_name, all_value) = (&all.name, all.value());
    let (entry_type, entry_value) =
        match entry.as_ref().map(|entry| (entry.purpose, &entry.name, entry.value())) {
            Some((Purpose::DefaultEntry, name, value)) => {
                (quote!(__tr::Entries<#name>), quote!(__tr::Entries(#value)))
            }
            Some((_, name, value)) => (quote!(#name), value),
            None => (quote!(#all_name), all_value.clone()),
        };
    let functions = quote! {
        /// The tools that may come first, as a struct with one field for each.
        pub fn entry_tools() -> #entry_type { #entry_value }

        /// The tools that may follow `T`, as a struct with one field for each.
        pub fn next_tools<__T>() -> <__T::Next as __tr::Successors>::Set<#all_name>
        where
            __T: #krate::Tool + __tr::Member<Self>,
            __T::Next: __tr::HasSuccessors<__T>,
        {
            __tr::Successors::set(__T::NEXT, #all_value)
        }
    };
    let items = std::iter::once(&all).chain(&entry).map(Set::items).collect();
    (items, functions, edges)
}

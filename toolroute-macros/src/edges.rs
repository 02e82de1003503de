//! A list of tools as types: the edges to them, and the tree that holds them.
//!
//! A macro sees paths, and `Search` and `self::Search` may be one tool or two. So a list with such
//! namesakes gets one impl that searches it, and a constant tells the user if they were one.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Path;

use crate::names::{self, span_of};

/// How many children the library's `Branch` has.
pub(crate) const BRANCH_WIDTH: usize = 16;
/// How many digits of an id come from the name of the tool's type.
const HINT_DIGITS: u32 = 3;

/// The edges of `next = [..]`, which hold in every router.
pub(crate) fn of_tool(tool: &Ident, next: &[Path]) -> TokenStream {
    let (edges, checks) = (edges(&quote!(#tool), None, next), distinct(next, "next"));
    match checks.is_empty() {
        true => edges,
        false => quote!(#edges const _: () = { #checks };),
    }
}

/// The edges of `entry = [..]`.
pub(crate) fn of_start(router: &Ident, entries: &[Path]) -> TokenStream {
    edges(&quote!(__tr::Start), Some(router), entries)
}

fn edges(from: &TokenStream, router: Option<&Ident>, to: &[Path]) -> TokenStream {
    let (generics, router) = match router {
        Some(router) => (quote!(__K), quote!(#router)),
        None => (quote!(__R, __K), quote!(__R)),
    };
    if namesakes(to).is_empty() {
        return quote!(#(impl<#generics> __tr::Precedes<#router, #to, __tr::Moves<__K>> for #from {})*);
    }
    let tree = tree(to);
    quote! {
        #[diagnostic::do_not_recommend]
        impl<#generics, __T> __tr::Precedes<#router, __T, __tr::Moves<__K>> for #from
        where
            __tr::ById<#tree>: __tr::Finds<__T>,
        {}
    }
}

/// Statements that panic if two paths of the list name one tool.
pub(crate) fn distinct(tools: &[Path], option: &str) -> TokenStream {
    let checks = namesakes(tools).into_iter().map(|(first, second)| {
        let message =
            format!("`{}` is listed twice in `{option}`: remove one", names::last(second));
        let [one, other] = [first, second].map(id_of);
        quote_spanned!(span_of(second)=> __tr::expect(#one != #other, #message);)
    });
    checks.collect()
}

pub(crate) fn id_of(tool: impl ToTokens) -> TokenStream {
    quote!(<#tool as __tr::Tool>::REF.id)
}

/// The pairs of paths that end in the same name.
pub(crate) fn namesakes<'a>(
    tools: impl IntoIterator<Item = &'a Path>,
) -> Vec<(&'a Path, &'a Path)> {
    let (mut seen, mut pairs) = (HashMap::<_, Vec<_>>::new(), Vec::new());
    for tool in tools {
        let earlier = seen.entry(names::last(tool)).or_default();
        pairs.extend(earlier.iter().map(|first| (*first, tool)));
        earlier.push(tool);
    }
    pairs
}

pub(crate) fn tree(leaves: impl IntoIterator<Item = impl ToTokens>) -> TokenStream {
    let mut level: Vec<_> = leaves.into_iter().map(|leaf| quote!(__tr::Leaf<#leaf>)).collect();
    while level.len() > 1 {
        level = level
            .chunks(BRANCH_WIDTH)
            .map(|children| quote!(__tr::Branch<#(#children),*>))
            .collect();
    }
    level.pop().unwrap_or_else(|| quote!(()))
}

/// A tree of these leaves that is quick to search, given the name of each one's tool.
pub(crate) fn hinted(leaves: &[(String, &TokenStream)]) -> TokenStream {
    fn fork(leaves: &[(u64, &TokenStream)], place: u32) -> TokenStream {
        if leaves.len() <= 4 || place == HINT_DIGITS {
            let tree = tree(leaves.iter().map(|(_, leaf)| leaf));
            return quote!(__tr::Bucket<#tree>);
        }
        let children = (0..8).map(|wanted| {
            let part = leaves.iter().copied().filter(|(hint, _)| digit(*hint, place) == wanted);
            fork(&part.collect::<Vec<_>>(), place + 1)
        });
        quote!(__tr::Fork<#(#children),*>)
    }
    let hints: Vec<_> = leaves.iter().map(|(name, leaf)| (hint(name), *leaf)).collect();
    let (forks, all) = (fork(&hints, 0), tree(leaves.iter().map(|(_, leaf)| leaf)));
    quote!(__tr::Hinted<#forks, #all>)
}

/// The type that a search compares: digits of the tool's name, and then of its id. Should two tools
/// of a router share all 36 bits, a typed call to one does not compile; nothing runs differently.
pub(crate) fn id_type(name: &str, id: u64) -> TokenStream {
    let digits = id << (3 * HINT_DIGITS) | hint(name);
    let names = (0..12).map(|place| format_ident!("D{}", digit(digits, place)));
    let closers = (0..12).map(|_| quote!(>));
    quote!(#(__tr::#names<)* () #(#closers)*)
}

fn hint(name: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    name.hash(&mut hasher);
    hasher.finish() % (1 << (3 * HINT_DIGITS))
}

fn digit(number: u64, place: u32) -> u64 {
    number >> (3 * place) & 7
}

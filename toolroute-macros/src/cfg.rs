//! `#[cfg]` on the items of a list.
//!
//! A macro cannot evaluate a condition. So it expands to two calls of itself, one for each answer,
//! and the compiler keeps one. Nothing after this step has to know about conditions.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Meta;

/// Both branches on `condition`. `call` wraps the tokens in a new call of the macro.
pub(crate) fn branch(
    tokens: &TokenStream,
    condition: &TokenStream,
    call: impl Fn(TokenStream) -> TokenStream,
) -> TokenStream {
    let text = condition.to_string();
    let [on, off] = [true, false].map(|holds| call(resolve(tokens.clone(), &text, holds)));
    quote!(#[cfg(#condition)] #on #[cfg(not(#condition))] #off)
}

/// The condition of a `cfg(..)` attribute.
pub(crate) fn condition(meta: &Meta) -> Option<TokenStream> {
    match meta {
        Meta::List(list) if list.path.is_ident("cfg") => Some(list.tokens.clone()),
        _ => None,
    }
}

/// Drops each `#[cfg]` of this condition and, if it does not hold, the item that it stands on.
fn resolve(tokens: TokenStream, wanted: &str, holds: bool) -> TokenStream {
    let mut out: Vec<TokenTree> = Vec::new();
    let mut tokens = tokens.into_iter();
    while let Some(token) = tokens.next() {
        let TokenTree::Group(group) = token else {
            out.push(token);
            continue;
        };
        let is_attribute =
            group.delimiter() == Delimiter::Bracket && out.last().is_some_and(|last| is(last, '#'));
        let found = || syn::parse2(group.stream()).ok().and_then(|meta| condition(&meta));
        if !(is_attribute && found().is_some_and(|found| found.to_string() == wanted)) {
            let mut inner = Group::new(group.delimiter(), resolve(group.stream(), wanted, holds));
            inner.set_span(group.span());
            out.push(inner.into());
        } else if holds {
            out.pop();
        } else {
            while out.pop_if(|last| !is(last, ',')).is_some() {}
            tokens.find(|token| is(token, ','));
        }
    }
    out.into_iter().map(ToTokens::into_token_stream).collect()
}

fn is(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

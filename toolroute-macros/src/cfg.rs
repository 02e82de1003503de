//! `#[cfg]` on the items of a list.
//!
//! A macro cannot evaluate a condition. So it expands to two calls of itself, one for each answer,
//! and the compiler keeps one. Nothing after the parser has to know about conditions.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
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

/// Whether a condition holds, if it is one that [`resolve`] writes.
pub(crate) fn answer(condition: &TokenStream) -> Option<bool> {
    [true, false].into_iter().find(|holds| condition.to_string() == known(*holds).to_string())
}

fn known(holds: bool) -> TokenStream {
    if holds { quote!(all()) } else { quote!(any()) }
}

/// Puts the answer in the place of each `#[cfg]` of this condition. Only the parser knows how much a
/// `#[cfg]` stands on, so it is the one to drop that.
fn resolve(tokens: TokenStream, wanted: &str, holds: bool) -> TokenStream {
    let resolve = |token: TokenTree| {
        let TokenTree::Group(group) = token else { return token };
        let found = || syn::parse2(group.stream()).ok().and_then(|meta| condition(&meta));
        let is_wanted = group.delimiter() == Delimiter::Bracket
            && found().is_some_and(|it| it.to_string() == wanted);
        let answer = known(holds);
        let inside =
            if is_wanted { quote!(cfg(#answer)) } else { resolve(group.stream(), wanted, holds) };
        let mut resolved = Group::new(group.delimiter(), inside);
        resolved.set_span(group.span());
        resolved.into()
    };
    tokens.into_iter().map(resolve).collect()
}

//! `#[tool]`, `#[tools]` and `#[derive(Tool)]`.

pub(crate) mod attr;
mod block;
mod body;
mod call;
mod declare;
mod free;
mod function;
mod input;
mod keys;
mod memory;
mod methods;
mod owner;
mod param;
mod rules;
mod unit;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ItemStruct;

use crate::cfg;
use crate::options::Report;
use attr::ToolOptions;
use block::Block;
use function::Function;
use owner::Owner;

pub(crate) fn attribute(options: TokenStream, item: TokenStream) -> TokenStream {
    // A derive or a method that has met a `#[cfg]` comes back here, marked with `@`. Its item exists
    // already, and is not written again.
    let mut rest = options.clone().into_iter();
    match rest.next() {
        Some(TokenTree::Punct(mark)) if mark.as_char() == '@' => expand(rest.collect(), item, true),
        _ => expand(options, item, false),
    }
}

pub(crate) fn on_methods(options: TokenStream, item: TokenStream) -> TokenStream {
    match syn::parse2::<Block>(item.clone()) {
        Ok(block) => methods::expand(options, block, Report::default()),
        Err(_) => {
            let mut report = Report::default();
            report.error(
                Span::call_site(),
                "`#[tools]` goes on an `impl` block; on a function or a struct, write `#[tool(next = ..)]`",
            );
            quote!(#report #item)
        }
    }
}

pub(crate) fn derive(item: TokenStream) -> TokenStream {
    let mut input: syn::DeriveInput = match syn::parse2(item) {
        Ok(input) => input,
        Err(error) => return error.into_compile_error(),
    };
    let helpers = input.attrs.iter().filter(|attribute| attribute.path().is_ident("tool"));
    let options = attr::joined(helpers.map(|helper| &helper.meta));
    input.attrs.retain(|attribute| attribute.path().is_ident("doc"));
    expand(options, input.into_token_stream(), true)
}

fn expand(mut tokens: TokenStream, item: TokenStream, exists: bool) -> TokenStream {
    if let Ok(block) = syn::parse2::<Block>(item.clone()) {
        return match exists {
            true => methods::resume(tokens, block),
            false => call::expand(tokens, block),
        };
    }
    let function = syn::parse2::<Function>(item.clone()).ok();
    let unit = function.is_none().then(|| syn::parse2::<ItemStruct>(item.clone()).ok()).flatten();
    if let Some(unit) = &unit {
        tokens = Owner::named(&unit.ident).in_options(tokens);
    }
    let mut report = Report::default();
    let options = ToolOptions::parse(tokens.clone(), &mut report);
    if let Some(condition) = &report.condition {
        let (krate, mark) = (&options.krate, exists.then(|| quote!(@)));
        return cfg::branch(
            &tokens,
            condition,
            |options| quote!(#[#krate::tool(#mark #options)] #item),
        );
    }
    let expanded = if let Some(function) = function {
        free::expand(function, &options, &mut report)
    } else if let Some(unit) = unit {
        unit::expand(unit, &options, exists, &mut report)
    } else {
        report.error(
            Span::call_site(),
            "a tool is a function or a unit struct, such as `struct Search;`",
        );
        if exists { TokenStream::new() } else { item }
    };
    // Errors come last, so that a half-typed name does not move what an editor completes it in.
    quote!(#expanded #report)
}

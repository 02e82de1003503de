//! `router!`.

pub(crate) mod ast;
mod expand;
mod group;
mod roster;
mod sets;
mod tables;

use proc_macro2::TokenStream;
use quote::quote;

use crate::cfg;
use crate::options::Report;
use ast::{Header, RouterOptions};
use group::Input;
use roster::Roster;

pub(crate) fn router(input: TokenStream) -> TokenStream {
    let Input { mut header, summaries } = match syn::parse2(input) {
        Ok(input) => input,
        Err(error) => return error.into_compile_error(),
    };
    let mut report = Report::default();
    let options = RouterOptions::parse(&header, &mut report);
    let cfgs: Vec<_> =
        header.attrs.extract_if(.., |attribute| attribute.path().is_ident("cfg")).collect();
    let (Header { attrs, vis, ident, body }, krate) = (&header, &options.krate);
    let declaration = |body: &TokenStream| quote!(#(#attrs)* #vis #ident { #body });
    let again = |body: TokenStream| {
        let declaration = declaration(&body);
        quote!(#krate::router! { #declaration })
    };
    if !cfgs.is_empty() {
        let again = again(body.clone());
        return quote!(#(#cfgs)* #again);
    }
    if let Some(condition) = &report.condition {
        return cfg::branch(body, condition, again);
    }
    if summaries.len() < options.groups().count() {
        return group::ask(&options, &declaration(body));
    }
    let roster = Roster::new(&header, &options, &summaries, &mut report);
    let expanded = expand::expand(&header, &options, &roster, report.is_clean());
    let answer = group::answer(&header, &options, &roster.names());
    quote!(#report #expanded #answer)
}

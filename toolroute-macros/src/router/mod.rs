//! `router!`.

pub(crate) mod ast;
mod expand;

use proc_macro2::TokenStream;
use quote::quote;

use crate::cfg;
use crate::options::Report;
use ast::{Header, RouterOptions};

pub(crate) fn router(input: TokenStream) -> TokenStream {
    let mut header: Header = match syn::parse2(input) {
        Ok(header) => header,
        Err(error) => return error.into_compile_error(),
    };
    let mut report = Report::default();
    let options = RouterOptions::parse(&header, &mut report);
    let cfgs: Vec<_> =
        header.attrs.extract_if(.., |attribute| attribute.path().is_ident("cfg")).collect();
    let (Header { attrs, vis, ident, body }, krate) = (&header, &options.krate);
    let again = |body: TokenStream| quote!(#krate::router! { #(#attrs)* #vis #ident { #body } });
    if !cfgs.is_empty() {
        let again = again(body.clone());
        return quote!(#(#cfgs)* #again);
    }
    if let Some(condition) = &report.condition {
        return cfg::branch(body, condition, again);
    }
    let expanded = expand::expand(&header, &options, report.is_clean());
    quote!(#report #expanded)
}

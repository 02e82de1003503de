//! `#[tools] impl Bank { .. }`: a tool for each marked method.

use proc_macro2::{Delimiter, Group, Span, TokenStream};
use quote::quote;

use super::attr::{self, ToolOptions};
use super::block::{Block, Method};
use super::free;
use super::function::{Function, Home};
use super::owner::{Owner, find_self};
use crate::cfg;
use crate::names::Krate;
use crate::options::Report;

pub(super) fn expand(options: TokenStream, mut block: Block, mut report: Report) -> TokenStream {
    let krate = attr::only_crate(options, "in the `#[tool(..)]` of each method", &mut report);
    if let Some(trait_) = block.trait_.as_ref().filter(|_| report.is_clean()) {
        report.error_at(
            trait_,
            "the methods of a trait cannot be tools: put `#[tools]` on a plain `impl`, whose methods may call these",
        );
    }
    let is_usable = block.is_concrete(&mut report) && block.trait_.is_none();
    let (owner, mut methods) = block.split();
    methods.retain(|method| method.is_tool);
    if methods.is_empty() && report.is_clean() {
        report.error(
            Span::call_site(),
            "no method of this `impl` is a tool: mark those that are with `#[tool(next = ..)]`",
        );
    }
    let mut items = TokenStream::new();
    for method in methods {
        let (options, cfgs) = (attr::joined(&method.marks), method.cfgs());
        let span = method.marks[0].path().segments[0].ident.span();
        let tool = Tool { owner, krate: &krate, span, is_usable };
        items.extend(tool.expand(options, &cfgs, &mut method.function));
    }
    quote!(#block #items #report)
}

/// Goes on with the one method of `block`, now that a `#[cfg]` has been resolved.
pub(super) fn resume(options: TokenStream, mut block: Block) -> TokenStream {
    let (owner, methods) = block.split();
    let tool = Tool { owner, krate: &Krate::default(), span: Span::call_site(), is_usable: true };
    let expand = |method: &mut Method| {
        tool.expand(options.clone(), &TokenStream::new(), &mut method.function)
    };
    methods.into_iter().map(expand).collect()
}

struct Tool<'a> {
    owner: &'a Owner,
    /// The path that the block gives, for the methods that give none.
    krate: &'a Krate,
    /// That of its `#[tool]`.
    span: Span,
    /// If not, the block's mistake has been reported.
    is_usable: bool,
}

impl Tool<'_> {
    fn expand(
        &self,
        tokens: TokenStream,
        cfgs: &TokenStream,
        function: &mut Function,
    ) -> TokenStream {
        let Self { owner, span, is_usable, .. } = *self;
        let mut report = Report::default();
        let mut options =
            ToolOptions::parse_at(owner.in_options(tokens.clone()), span, &mut report);
        if let Some(word) =
            find_self(tokens.clone()).filter(|_| !report.is_clean() && !owner.is_plain())
        {
            report = Report::default();
            report.error(word.span(), "`Self` is not a plain name here: give the type an alias with `type`, and write that");
        }
        let inherited = self.krate.0.as_ref().filter(|_| options.krate.0.is_none());
        if inherited.is_some() {
            options.krate = self.krate.clone();
        }
        if !is_usable {
            // The tool is still declared, for the routers that list it.
            let items = free::items(function, Home::Lost, &options, &mut Report::default());
            return gated(cfgs, items, &options.krate);
        }
        let home = Home::Service(owner);
        let Some(condition) = report.condition.clone() else {
            let items = free::items(function, home, &options, &mut report);
            return gated(cfgs, quote!(#items #report), &options.krate);
        };
        let mut signature = function.clone();
        signature.attrs.retain(|attribute| !attribute.path().is_ident("cfg"));
        signature.body = signature.body.map(|_| Group::new(Delimiter::Brace, quote!()).into());
        function.take_inputs(home, true, &mut Report::default());
        let (krate, ty, signature) = (&options.krate, &owner.ty, signature.as_written());
        let inherited = inherited.map(|path| quote!(crate = #path,));
        let again =
            |options| quote!(#[#krate::tool(@ #inherited #options)] impl #ty { #signature });
        gated(cfgs, cfg::branch(&tokens, &condition, again), krate)
    }
}

/// Items that exist only under these `#[cfg]`s.
pub(super) fn gated(cfgs: &TokenStream, items: TokenStream, krate: &Krate) -> TokenStream {
    match cfgs.is_empty() {
        true => items,
        false => quote!(#cfgs #[#krate::__private::items(#items)] struct __Items;),
    }
}

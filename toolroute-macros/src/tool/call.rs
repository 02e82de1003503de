//! `#[tool] impl Search { fn call(..) }`: the body of a tool that is declared as a struct.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::attr;
use super::block::{Block, Method};
use super::body::Body;
use super::function::{Function, Home};
use super::input::Cloning;
use super::methods::{self, gated};
use super::owner::Owner;
use crate::names::{self, Krate};
use crate::options::Report;

const ON_THE_STRUCT: &str = "on the struct, as in `#[tool(next = any)] struct Search;`";

pub(super) fn expand(options: TokenStream, mut block: Block) -> TokenStream {
    let mut report = Report::default();
    if block.split().1.iter().any(|method| method.is_tool && !is_call(method)) {
        report.error(
            Span::call_site(),
            "write `#[tools]` here, to make a tool of each marked method",
        );
        return methods::expand(options, block, report);
    }
    let krate = attr::only_crate(options, ON_THE_STRUCT, &mut report);
    if let Some(trait_) = &block.trait_ {
        let message = "`#[tool]` writes the `Handler` impl from a plain `impl` with a `fn call`: remove either the trait or `#[tool]`";
        if report.is_clean() {
            report.error_at(trait_, message);
        }
        return quote!(#report #block);
    }
    let is_concrete = block.is_concrete(&mut report);
    let (owner, mut methods) = block.split();
    if owner.path().is_none() && report.is_clean() {
        report.error_at(&owner.ty, "expected the name of a unit struct that is a tool");
    }
    keep_bodies(&mut methods, owner, &mut report);
    let mut items = TokenStream::new();
    for method in &mut methods {
        if let Some(mark) = method.marks.first().filter(|_| report.is_clean()) {
            report.error_at(mark, format!("a tool's options go {ON_THE_STRUCT}"));
        }
        method.is_tool = true;
        let cfgs = method.cfgs();
        let handler = handler(&mut method.function, Home::Tool(owner), owner, &krate);
        items.extend(is_concrete.then(|| gated(&cfgs, handler, &krate)));
    }
    if methods.is_empty() && is_concrete {
        // This keeps the routers that list the tool quiet.
        let mut stand_in = syn::parse_quote! { fn call() {} };
        items = handler(&mut stand_in, Home::Lost, owner, &krate);
    }
    quote!(#block #items #report)
}

fn is_call(method: &Method) -> bool {
    method.function.sig.ident == "call"
}

/// Keeps each `call`, of which `#[cfg]`s may allow several, or else the function that was meant as one.
fn keep_bodies(methods: &mut Vec<&mut Method>, owner: &Owner, report: &mut Report) {
    if methods.iter().any(|method| is_call(method)) {
        return methods.retain(|method| is_call(method));
    }
    let is_alone = methods.len() == 1;
    let meant = methods.iter().position(|Method { function, .. }| {
        let is_near = names::near(&function.sig.ident.to_string(), &["call"]).is_some();
        is_alone || is_near || function.has_marked_parameter()
    });
    *methods = Vec::from_iter(meant.map(|at| methods.swap_remove(at)));
    match methods.first().map(|method| &method.function.sig.ident) {
        _ if !report.is_clean() => {}
        Some(name) => report.error(
            name.span(),
            format!("a tool's body is named `call`: rename `{name}`, or use `#[tools]` to make tools of methods"),
        ),
        None => report.error_at(
            &owner.ty,
            "this `impl` needs the tool's body: add a `fn call`, with the model's arguments as its parameters",
        ),
    }
}

fn handler(function: &mut Function, home: Home<'_>, owner: &Owner, krate: &Krate) -> TokenStream {
    let mut report = Report::default();
    let inputs = function.take_inputs(home, true, &mut report);
    let Some(name) = owner.path().and_then(|path| path.segments.last()) else { return quote!() };
    let tool = &owner.ty;
    // The options are on the struct, out of this macro's sight.
    let external = function.body.is_none().then(|| {
        quote_spanned! {function.sig.ident.span()=>
            const _: () = ::core::assert!(
                <#tool as #krate::Tool>::DECL.external,
                "this tool has no body: write one, or mark its struct `external`",
            );
        }
    });
    let body = Body {
        krate,
        function,
        inputs: inputs.as_ref(),
        home,
        tool: tool.to_token_stream(),
        input_name: names::affixed("", &name.ident, "Input"),
        // So is its visibility, and the input may have no less.
        input_vis: syn::parse_quote!(pub),
        cloning: Cloning::IfPossible,
    };
    let body = body.expand();
    quote!(#body #external #report)
}

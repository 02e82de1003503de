//! The `Tool` impl: a tool's name, successors and rules as constants and traits.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Attribute, Expr, ExprLit, Lit, Visibility};

use super::attr::{Next, ToolOptions};
use super::body::Types;
use super::rules;
use crate::options::Report;
use crate::set::{Purpose, Set};
use crate::{edges, names};

pub(super) struct Declaration<'a> {
    vis: &'a Visibility,
    ident: &'a Ident,
    pub(super) name: String,
    description: TokenStream,
    /// An expression of the tool's type.
    pub(super) value: TokenStream,
    options: &'a ToolOptions,
}

impl<'a> Declaration<'a> {
    /// `ident` is the tool's type, and `item` the function or struct that the user named.
    pub(super) fn new(
        vis: &'a Visibility,
        ident: &'a Ident,
        item: &Ident,
        attrs: &[Attribute],
        options: &'a ToolOptions,
        report: &mut Report,
    ) -> Self {
        let (name, span, fix) = match &options.name {
            Some(name) => (name.value(), name.span(), ""),
            None => (
                names::snake_case(&item.unraw().to_string()),
                item.span(),
                "; set one with `name = \"...\"`",
            ),
        };
        if !names::is_tool_name(&name) {
            let rule = "providers accept 1 to 64 ASCII letters, digits, `_` and `-`, starting with a letter or `_`";
            report.error(span, format!("{name:?} is not a valid tool name: {rule}{fix}"));
        }
        let description =
            options.description.as_ref().map_or_else(|| doc_text(attrs), ToTokens::to_token_stream);
        Self { vis, ident, name, description, value: quote!(Self), options }
    }

    /// A tool that is not `sound` still gets its impl, but turns the router's checks off.
    pub(super) fn expand(&self, sound: bool, types: &Types) -> TokenStream {
        let Self { vis, ident, name, description, value, options } = self;
        let ToolOptions { krate, approval, external, read_only, .. } = options;
        let optional = optional_constants(options);
        let moves = quote!(__tr::Moves<__tr::Continues>);
        let (id, label) = (names::tool_id(name, ident), ident.unraw().to_string());
        let id_type = edges::id_type(&label, id);
        let mut set_items = TokenStream::new();
        let (motion, next_type, next_value, next_decl, edges) = match &options.next {
            Some(Next::Listed(next)) if next.is_empty() => (
                quote!(__tr::Moves<__tr::Ends>),
                quote!(__tr::Listed<__tr::NoTools<Self>>),
                quote!(__tr::Listed(__tr::NoTools(::core::marker::PhantomData))),
                quote!(Listed(&[])),
                quote!(),
            ),
            Some(Next::Listed(next)) => {
                let set = Set {
                    krate,
                    vis,
                    name: names::affixed("After", ident, ""),
                    call: names::affixed("After", ident, "Call"),
                    about: format!("that may follow `{name}`"),
                    tools: next,
                    types: next.iter().map(ToTokens::to_token_stream).collect(),
                    purpose: Purpose::After(name),
                    all_of: None,
                };
                set_items = set.items();
                let (set_name, value) = (&set.name, set.value());
                (
                    moves,
                    quote!(__tr::Listed<#set_name>),
                    quote!(__tr::Listed(#value)),
                    quote!(Listed(&[#(<#next as #krate::Tool>::REF),*])),
                    edges::of_tool(ident, next),
                )
            }
            Some(Next::Anytime) => (
                quote!(__tr::Stays),
                quote!(__tr::Anytime),
                quote!(__tr::Anytime),
                quote!(Anytime),
                quote!(),
            ),
            Some(Next::Any) | None => (
                moves,
                quote!(__tr::AnyTool),
                quote!(__tr::AnyTool),
                quote!(Any),
                quote!(impl<__R, __T, __K> __tr::Precedes<__R, __T, __tr::Moves<__K>> for #ident {}),
            ),
        };
        let (next_decl, rules) = match sound {
            true => (next_decl, rules::expand(ident, types, options)),
            false => (quote!(Broken), rules::Rules::none()),
        };
        let rules::Rules { decls, narrow, remember, memory, checks } = rules;
        // An editor completes a name where it first appears, if nothing before that is made from it.
        // So the edges come first, and the set, whose fields are named after the tools, comes last.
        quote! {
            const _: () = {
                use #krate::__private as __tr;
                #[allow(unused_imports)]
                use __tr::{AnyShape as _, NoLimit as _, Otherwise as _};
                #edges

                #[automatically_derived]
                impl #krate::Tool for #ident {
                    const DESCRIPTION: &'static __tr::str = #description;
                    #optional
                    const REF: __tr::ToolRef<'static> = __tr::ToolRef { id: #id, name: #name, label: #label };
                    const DECL: &'static __tr::ToolDecl<'static> = &__tr::ToolDecl {
                        me: <Self as #krate::Tool>::REF,
                        next: __tr::NextDecl::#next_decl,
                        clauses: &[#(#decls),*],
                        narrow: #narrow,
                        approval: #approval,
                        external: #external,
                        read_only: #read_only,
                        remember: #remember,
                    };
                    const VALUE: Self = #value;
                    const NEXT: Self::Next = #next_value;
                    type Next = #next_type;
                    type Motion = #motion;
                    type Memory = #memory;
                    type Id = #id_type;
                }
                #(#checks)*
            };
            #set_items
        }
    }
}

/// The constants of `Tool` that most tools leave at their default.
fn optional_constants(options: &ToolOptions) -> TokenStream {
    let (krate, title) = (&options.krate, options.title.iter());
    let error_text = options.error_chain.then(|| {
        quote! {
            const ERROR_TEXT: __tr::ErrorText = __tr::Some(|__any| {
                use __tr::Causes as _;
                let __error = __any.downcast_ref::<<Self as #krate::Handler>::Error>()?;
                __tr::Some((&&&__tr::Failed(__error)).with_causes())
            });
        }
    });
    quote! {
        #(const TITLE: __tr::Option<&'static __tr::str> = __tr::Some(#title);)*
        #error_text
    }
}

/// The doc comment, without the space after each `///`.
fn doc_text(attrs: &[Attribute]) -> TokenStream {
    let docs = attrs.iter().filter(|attribute| attribute.path().is_ident("doc"));
    let values: Vec<_> =
        docs.filter_map(|doc| doc.meta.require_name_value().ok()).map(|doc| &doc.value).collect();
    let literals: Vec<_> = values.iter().map(|value| literal(value)).collect();
    if let Some(lines) = literals.iter().cloned().collect::<Option<Vec<_>>>() {
        return lines.join("\n").trim().to_token_stream();
    }
    // `#[doc = include_str!(..)]` can only be read by the compiler.
    let lines = values
        .iter()
        .zip(literals)
        .map(|(value, line)| line.map_or_else(|| quote!(#value), |line| quote!(#line)));
    quote!(::core::concat!(#(#lines, "\n"),*).trim_ascii())
}

fn literal(value: &Expr) -> Option<String> {
    match value {
        Expr::Group(group) => literal(&group.expr),
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => {
            let text = text.value();
            Some(text.strip_prefix(' ').unwrap_or(&text).to_owned())
        }
        _ => None,
    }
}

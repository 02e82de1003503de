//! Typed sets: a zero-sized struct of tools, and the enum of calls to them.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Path, Visibility};

use crate::names::{self, Krate};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose<'a> {
    /// The successors of the tool of this name. They need no body until the set is used.
    After(&'a str),
    /// Tools of a router.
    Router,
    /// All tools of a router, with the terminal ones put out of reach.
    DefaultEntry,
}

pub(crate) struct Set<'a> {
    pub(crate) krate: &'a Krate,
    pub(crate) vis: &'a Visibility,
    pub(crate) name: Ident,
    pub(crate) call: Ident,
    /// Completes "The tools …".
    pub(crate) about: String,
    pub(crate) tools: &'a [Path],
    /// Each tool's type, as generated code should name it.
    pub(crate) types: Vec<TokenStream>,
    pub(crate) purpose: Purpose<'a>,
    /// The router, if the set has all its tools and so can share its specs.
    pub(crate) all_of: Option<&'a Ident>,
}

impl Set<'_> {
    /// An expression for the set.
    pub(crate) fn value(&self) -> TokenStream {
        let Self { krate, name, tools, types, .. } = self;
        let fields = members(tools).into_iter().map(|(field, _)| field);
        let item = match self.purpose {
            Purpose::After(_) | Purpose::Router => quote!(#krate::Tool>::VALUE),
            Purpose::DefaultEntry => quote!(#krate::__private::Routed>::ENTRY),
        };
        quote!(#name { #(#fields: <#types as #item),* })
    }

    pub(crate) fn items(&self) -> TokenStream {
        let Self { krate, vis, name, call, about, tools, types, purpose, all_of } = self;
        let private = quote!(#krate::__private);
        let (fields, variants): (Vec<_>, Vec<_>) = members(tools).into_iter().unzip();
        let routed = |item: TokenStream| -> Vec<_> {
            types.iter().map(|tool| quote!(<#tool as #private::Routed>::#item)).collect()
        };
        let default_entry = *purpose == Purpose::DefaultEntry;
        let (types, inputs) = match default_entry {
            true => (routed(quote!(Entry)), routed(quote!(EntryInput))),
            false => (types.clone(), routed(quote!(Input))),
        };
        // With `for<..>`, a bound that does not hold is no error until something relies on it.
        let (prev, bodies, copyable) = match purpose {
            Purpose::After(prev) => (
                quote!(#private::Some(#prev)),
                quote!(where #(for<'__a> #tools: #private::Routed),*),
                quote!(where #(for<'__a> #tools: ::core::marker::Copy),*),
            ),
            _ => (quote!(#private::None), quote!(), quote!()),
        };
        let copy = (!default_entry).then(|| {
            quote! {
                #[automatically_derived]
                impl ::core::clone::Clone for #name #copyable {
                    fn clone(&self) -> Self { *self }
                }
                #[automatically_derived]
                impl ::core::marker::Copy for #name #copyable {}
            }
        });
        let specs = match all_of {
            Some(router) => quote!(<#router as #krate::Policy>::SPECS),
            None => {
                let specs = routed(quote!(SPEC));
                quote!(&[#(#specs),*])
            }
        };
        let indexes = (1..tools.len())
            .map(|count| syn::Index::from(count - 1))
            .map(|index| quote!(#index))
            .chain([quote!(_)]);
        // An input need not be `Debug`; this much lets `unwrap_err` and `assert!` compile.
        let label = format!("{call} {{ .. }}");
        let (set_doc, call_doc) =
            (format!("The tools {about}."), format!("A call to one of the tools {about}."));
        let allow = quote!(#[allow(dead_code, missing_docs, private_interfaces, private_bounds, unreachable_pub, non_camel_case_types)]);
        quote! {
            #[doc = #set_doc]
            #allow
            #[allow(missing_debug_implementations, missing_copy_implementations)]
            #vis struct #name { #(pub #fields: #types),* }

            #[doc = #call_doc]
            #allow
            #[allow(clippy::large_enum_variant, clippy::enum_variant_names)]
            #vis enum #call #bodies { #(#variants(#inputs)),* }

            #copy

            #[automatically_derived]
            impl ::core::fmt::Debug for #call #bodies {
                fn fmt(&self, __out: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Formatter::write_str(__out, #label)
                }
            }

            #[automatically_derived]
            impl #krate::ToolSet for #name #bodies {
                type Call = #call;
                const INFO: #private::SetInfo = #private::SetInfo { prev: #prev, specs: #specs, default_entry: #default_entry };

                #[allow(unreachable_code)]
                fn wrap(__index: #private::usize, __input: #private::ErasedInput) -> #call {
                    match __index { #(#indexes => #call::#variants(#private::ErasedInput::take(__input))),* }
                }
            }
        }
    }
}

/// Each tool's field and variant, from the last segment of its path. Where two tools share that,
/// their modules are added.
fn members(tools: &[Path]) -> Vec<(Ident, Ident)> {
    let mut uses: HashMap<String, usize> = HashMap::new();
    for tool in tools {
        *uses.entry(names::last(tool)).or_default() += 1;
    }
    let mut taken = HashSet::new();
    let member = |tool: &Path| {
        let mut variant = names::last(tool);
        if uses[&variant] > 1 {
            variant = tool
                .segments
                .iter()
                .filter(|segment| segment.ident != "$crate")
                .map(|segment| names::type_name(&segment.ident).to_string())
                .collect();
        }
        while !taken.insert(names::snake_case(&variant)) {
            variant.push('_');
        }
        (names::identifier(&names::snake_case(&variant)), names::identifier(&variant))
    };
    tools.iter().map(member).collect()
}

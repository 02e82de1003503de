//! How `..Group` learns what a router lists.
//!
//! Typed sets need a field for each tool, so the names must be known while macros expand. Each router
//! therefore has a macro of its own name, which an import brings along with the type. It adds a
//! summary to the tokens that it is given, and passes them on: to the next group, or back to `router!`.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{LitBool, LitStr, Path, Result, Token, Visibility};

use super::ast::{Entry, Header, RouterOptions};
use crate::names;

/// The input of `router!`, with a summary for each group once they have been asked.
pub(super) struct Input {
    pub(super) header: Header,
    pub(super) summaries: Vec<Summary>,
}

pub(super) struct Summary {
    pub(super) lists_entry: bool,
    /// As the group spells them. They serve as names, and resolve to nothing here.
    pub(super) tools: Vec<Path>,
}

impl Parse for Input {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let mut summaries = Vec::new();
        if input.parse::<Option<Token![@]>>()?.is_none() {
            return Ok(Self { header: input.parse()?, summaries });
        }
        let declaration;
        syn::braced!(declaration in input);
        while !input.is_empty() {
            let (lists_entry, tools) = (input.parse::<LitBool>()?.value, input.parse::<LitStr>()?);
            let path = |text: &str| Path {
                leading_colon: None,
                segments: text.split("::").map(segment).collect(),
            };
            let tools = tools.value().split_whitespace().map(path).collect();
            summaries.push(Summary { lists_entry, tools });
        }
        Ok(Self { header: declaration.parse()?, summaries })
    }
}

fn segment(name: &str) -> syn::PathSegment {
    let parsed = syn::parse::Parser::parse_str(Ident::parse_any, name);
    parsed.unwrap_or_else(|_| format_ident!("Tool")).into()
}

/// Sends the declaration through the macro of each group, and then back here.
pub(super) fn ask(options: &RouterOptions, declaration: &TokenStream) -> TokenStream {
    let (mut groups, krate) = (options.groups(), &options.krate);
    let first = groups.next();
    quote!(#first! { #({ #groups })* { #krate::router } @ { #declaration } })
}

/// The router's own macro. It comes in by a glob, which yields to any macro that has the name already.
pub(super) fn answer(header: &Header, options: &RouterOptions, tools: &[Path]) -> TokenStream {
    let Header { vis, ident, .. } = header;
    let lists_entry = matches!(options.entry, Entry::Listed(_));
    let tools: Vec<_> = tools.iter().map(names::spelling).collect();
    let tools = tools.join(" ").replace("$crate::", "");
    let module = names::affixed("__toolroute_group_", ident, "");
    let (name, export, reach) = match vis {
        Visibility::Public(_) => (exported_name(ident), quote!(#[macro_export]), quote!(pub)),
        _ => (format_ident!("__toolroute_group"), quote!(), quote!(pub(crate))),
    };
    quote! {
        #[doc(hidden)]
        #[allow(non_snake_case, non_local_definitions, unreachable_pub, unused_imports, unused_macros)]
        mod #module {
            #[doc(hidden)]
            #export
            macro_rules! #name {
                ({ $($next:tt)* } $($rest:tt)*) => { $($next)*! { $($rest)* #lists_entry #tools } };
            }
            #[doc(hidden)]
            #reach use #name as #ident;
        }
        #[doc(hidden)]
        #[allow(unreachable_pub, unused_imports)]
        #vis use #module::*;
    }
}

/// Exported macros all land in the crate's root, so each needs a name of its own. A line and a column
/// would not do, since a user's macro can declare many routers from one; the mixed site differs for
/// each expansion, and is the same in each build.
fn exported_name(router: &Ident) -> Ident {
    let mut hasher = DefaultHasher::new();
    (format!("{:?}", Span::mixed_site()), names::tool_id("", router)).hash(&mut hasher);
    format_ident!("__toolroute_group_{:016x}", hasher.finish())
}

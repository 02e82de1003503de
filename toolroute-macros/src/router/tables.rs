//! A router's constant tables, and the calls that turn their problems into errors.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Path;
use syn::ext::IdentExt;

use super::ast::{Entry, Header, RouterOptions};
use super::roster::Roster;
use crate::edges;
use crate::grammar::Fresh;
use crate::names::span_of;

pub(super) fn expand(
    header: &Header,
    options: &RouterOptions,
    roster: &Roster,
    types: &[TokenStream],
    sound: bool,
) -> TokenStream {
    let (ident, tables) = (&header.ident, tables(header, options, types));
    let (checks, is_sound) = match sound {
        true => (checks(header, options, roster), quote!(__LINKED.0.holds(&__TABLES, __CHECKED))),
        false => (quote!(), quote!(false)),
    };
    quote! {
        #tables
        #checks

        #[automatically_derived]
        impl __tr::Group for #ident {
            const HAS_BODIES: __tr::bool = __HAVE_BODIES;
            const GROUP: __tr::GroupDecl = __tr::GroupDecl { clauses: __DECL.clauses, is_sound: #is_sound };
        }
    }
}

fn tables(header: &Header, options: &RouterOptions, types: &[TokenStream]) -> TokenStream {
    let RouterOptions { must_call, krate, .. } = options;
    let name =
        options.name.as_ref().map_or_else(|| header.ident.unraw().to_string(), syn::LitStr::value);
    let entry = match &options.entry {
        Entry::Default => quote!(Default),
        Entry::Any => quote!(Any),
        Entry::Listed(entries) => quote!(Listed(&[#(<#entries as #krate::Tool>::REF),*])),
    };
    let clause = |role: TokenStream, tool: &Path| quote!(__tr::ClauseDecl::new(__tr::Role::#role, <#tool as #krate::Tool>::REF),);
    let fresh = |role: TokenStream, Fresh { tool, voiders }: &Fresh| -> TokenStream {
        let voiders = voiders.iter().map(|voider| clause(quote!(Since), voider));
        [clause(role, tool)].into_iter().chain(voiders).collect()
    };
    let must_call = must_call.iter().map(|rule| fresh(quote!(MustCall), rule));
    let ensure = options
        .ensure
        .iter()
        .flat_map(|(first, after)| [fresh(quote!(Ensure), first), clause(quote!(Before), after)]);
    let memory = options.memory.as_ref().map_or_else(
        || quote!(__tr::None),
        |memory| quote!(__tr::Some(<#memory as __tr::Storable>::NEW)),
    );
    let own = quote!(&[#(#must_call)* #(#ensure)*]);
    let groups: Vec<_> =
        options.groups().map(|group| quote!(<#group as __tr::Group>::GROUP)).collect();
    let (merged, clauses) = match groups.is_empty() {
        true => (quote!(), own),
        false => (
            quote! {
                const __OWN: &[__tr::ClauseDecl<'static>] = #own;
                const __ROOM: __tr::usize = __OWN.len() #(+ #groups.clauses.len())*;
                const __RULES: &__tr::Merged<__ROOM> = &__tr::Merged::of(__OWN, &[#(#groups),*]);
            },
            quote!(__RULES.clauses()),
        ),
    };
    quote! {
        #merged
        const __DECL: &__tr::RouterDecl<'static> = &__tr::RouterDecl {
            name: #name,
            tools: &[#(<#types as #krate::Tool>::DECL),*],
            entry: __tr::EntryDecl::#entry,
            memory: #memory,
            clauses: #clauses,
        };
        const __SIZE: __tr::Size = __tr::Size::of(__DECL);
        static __LINKED: (
            __tr::Compiled<{ __SIZE.nodes }, { __SIZE.texts }, { __SIZE.links }, { __SIZE.clauses }, { __SIZE.sources }, { __SIZE.slots }, { __SIZE.pairs }>,
            __tr::Checked,
        ) = __tr::Compiled::link(__DECL);
        static __TABLES: __tr::Tables = __LINKED.0.tables(|| __tr::tables_of(&__GRAPH));
        static __SHARED: __tr::SharedTables = __tr::SharedTables::Static(&__TABLES);
        static __GRAPH: __tr::LazyLock<#krate::Graph> = __tr::LazyLock::new(|| __tr::graph_of(&__TABLES));
    }
}

/// One call at each token that a problem can be blamed on. At most one of them panics.
fn checks(header: &Header, options: &RouterOptions, roster: &Roster) -> TokenStream {
    let router = quote_spanned!(header.ident.span()=> __tr::blame_router(__CHECKED););
    let tools = blame("blame_tool", roster.seats.iter().map(|seat| seat.span));
    let must_call = blame("blame_rule", options.must_call.iter().map(|rule| span_of(&rule.tool)));
    let listed = match &options.entry {
        Entry::Listed(entries) => entries.as_slice(),
        _ => &[],
    };
    let entries = blame("blame_entry", listed.iter().map(span_of));
    let (distinct, repeats) = (edges::distinct(listed, "entry"), roster.repeat_checks(header));
    let groups: Vec<_> = options.groups().collect();
    let must_calls = match (groups.is_empty(), options.must_call.len()) {
        (true, own) => quote!(#own),
        (false, _) => quote!(__RULES.must_calls),
    };
    // Each `ensure` has a constant of its own, so that all the broken ones are reported.
    let ensures = options.ensure.iter().enumerate().map(|(index, (before, after))| {
        let arguments = quote_spanned!(span_of(after)=> (&__LINKED.0, &__TABLES, __CHECKED, #must_calls + #index));
        let function = quote_spanned!(span_of(&before.tool)=> __tr::Compiled::ensure);
        quote!(const _: () = #function #arguments;)
    });
    let inherited = groups.iter().enumerate().map(|(index, group)| {
        let call = quote_spanned! {span_of(group)=>
            __tr::Compiled::inherit(&__LINKED.0, &__TABLES, __CHECKED, __RULES.origins(), #index)
        };
        quote!(const _: () = #call;)
    });
    quote! {
        #repeats
        const __CHECKED: &__tr::Checked = &__LINKED.0.check(
            &__TABLES,
            &__LINKED.1,
            __tr::all(__SEATED) #(&& <#groups as __tr::Group>::GROUP.is_sound)*,
        );
        const _: () = { #router #tools #distinct #entries #must_call };
        #(#ensures)*
        #(#inherited)*
    }
}

fn blame(function: &str, spans: impl Iterator<Item = Span>) -> TokenStream {
    let calls = spans.enumerate().map(|(index, span)| {
        let function = syn::Ident::new(function, span);
        quote_spanned!(span=> __tr::#function(__CHECKED, #index);)
    });
    calls.collect()
}

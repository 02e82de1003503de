//! A router's type, its constant tables, and the calls that turn their problems into errors.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Path;
use syn::ext::IdentExt;

use super::ast::{Entry, Header, RouterOptions};
use crate::grammar::Fresh;
use crate::names::{self, span_of};
use crate::set::{Purpose, Set};

/// How many children the library's `Branch` has.
const BRANCH_WIDTH: usize = 16;

/// A router that is not `sound` still gets its items, but its graph is not checked.
pub(super) fn expand(header: &Header, options: &RouterOptions, sound: bool) -> TokenStream {
    let Header { attrs, vis, ident, .. } = header;
    let RouterOptions { tools, krate, .. } = options;
    let has_doc = attrs.iter().any(|attribute| attribute.path().is_ident("doc"));
    let doc = (!has_doc).then(|| quote!(#[doc = "A router of tools."]));
    let state = options.state.as_ref().map_or_else(|| quote!(()), |state| quote!(#state));
    let (set_items, set_functions, entry_edges) = sets(header, options);
    let constructors = constructors(options);
    let tables = tables(header, options);
    let checks = sound.then(|| checks(header, options));
    let members = tools.iter().map(|tool| {
        let part = quote_spanned!(span_of(tool)=> __tr::Provides::part);
        quote! {
            impl __tr::Member<#ident> for #tool {
                type Tool = <__tr::Or<#tool, { <__tr::Probe<#tool>>::HAS_BODY }> as __tr::Listing>::Tool;
                const STATE: fn(&#state) -> &<Self::Tool as #krate::Handler>::State = #part;
            }
        }
    });
    let (tree, memory) = (tree(tools), memory(header, options));
    quote! {
        #doc
        #(#attrs)*
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::default::Default, ::core::cmp::PartialEq, ::core::cmp::Eq)]
        #[allow(dead_code, unreachable_pub)]
        #vis struct #ident;
        #set_items

        #[allow(long_running_const_eval)]
        const _: () = {
            use #krate::__private as __tr;
            #[allow(unused_imports)]
            use __tr::Otherwise as _;
            const _: () = { #(let () = <#tools as __tr::ToolWithBody>::CHECK;)* };
            #tables
            #checks
            #(#members)*
            #entry_edges
            #memory

            #[automatically_derived]
            impl #krate::Policy for #ident {
                type State = #state;
                const SPECS: &'static [&'static #krate::ToolSpec] = &[#(<__tr::In<#ident, #tools> as __tr::Routed>::SPEC),*];

                #[inline]
                fn tables(&self) -> &__tr::SharedTables { &__SHARED }

                #[inline]
                fn execute(__job: &mut __tr::Job<'_>, __state: &#state) -> impl ::core::future::Future<Output = ()> + __tr::MaybeSend {
                    __tr::execute::<Self, #tree>(__job, __state)
                }
            }

            #[automatically_derived]
            impl #krate::Router for #ident {
                fn graph() -> &'static #krate::Graph { Self::graph() }
            }

            #[allow(dead_code, unreachable_pub, private_interfaces, private_bounds)]
            impl #ident {
                #constructors
                #set_functions

                /// The router's tools, edges and rules, by name.
                pub fn graph() -> &'static #krate::Graph { &__GRAPH }

                /// The router's tools, in the order of its declaration.
                pub fn specs() -> &'static [&'static #krate::ToolSpec] { <Self as #krate::Policy>::SPECS }
            }
        };
    }
}

fn memory(header: &Header, options: &RouterOptions) -> Option<TokenStream> {
    let (ident, memory, RouterOptions { tools, krate, .. }) =
        (&header.ident, options.memory.as_ref()?, options);
    Some(quote! {
        #[automatically_derived]
        impl #krate::Remembers for #ident {
            type Memory = #memory;
        }
        const _: () = { #(let _ = <#memory as __tr::Serves<<__tr::In<#ident, #tools> as #krate::Tool>::Memory, _>>::check;)* };
    })
}

fn constructors(options: &RouterOptions) -> TokenStream {
    let krate = &options.krate;
    let (run, resume, start, parameter, state) = match &options.state {
        Some(state) => (
            quote!(run_with),
            quote!(resume_with),
            quote!(start_with),
            quote!(state: #state),
            quote!(state),
        ),
        None => (quote!(run), quote!(resume), quote!(start), quote!(), quote!(())),
    };
    quote! {
        /// Starts a run for one conversation.
        #[inline]
        pub fn #run(#parameter) -> #krate::Run<Self> { #krate::Run::new(Self, #state) }

        /// Goes on with a stored run, under the default options.
        ///
        /// # Errors
        /// When the snapshot is another router's, or stands or waits on a tool that is gone.
        pub fn #resume(snapshot: #krate::Snapshot, #parameter) -> __tr::Result<#krate::Run<Self>, #krate::ResumeError> {
            #krate::Run::resume(Self, snapshot, #state)
        }

        /// Starts a run as a typed step, on which an illegal call does not compile.
        #[inline]
        pub fn #start(#parameter) -> #krate::Step<Self> { __tr::start(#state) }
    }
}

/// The set types, the functions that return them, and the edges from the start.
fn sets(header: &Header, options: &RouterOptions) -> (TokenStream, TokenStream, TokenStream) {
    let Header { vis, ident, .. } = header;
    let RouterOptions { tools, krate, .. } = options;
    if tools.is_empty() {
        return Default::default();
    }
    // An entry that is not in `tools` has its own error, and is no member of the router.
    let listed: HashSet<_> = tools.iter().map(names::spelling).collect();
    let as_listed = |tool: &Path| match listed.contains(&names::spelling(tool)) {
        true => quote!(#krate::__private::In<#ident, #tool>),
        false => quote!(#tool),
    };
    let set = |name: &str, call: &str, about: String, tools, purpose| Set {
        types: <[Path]>::iter(tools).map(as_listed).collect(),
        krate,
        vis,
        name: names::affixed("", ident, name),
        call: names::affixed("", ident, call),
        about,
        tools,
        purpose,
    };
    let all = set("Tools", "Call", format!("of `{ident}`"), tools, Purpose::Router);
    let first = |tools, purpose| {
        set("Entry", "EntryCall", format!("that may come first in `{ident}`"), tools, purpose)
    };
    let (entry, edges) = match &options.entry {
        Entry::Any => (
            None,
            quote!(impl<__T, __K> __tr::Precedes<#ident, __T, __tr::Moves<__K>> for __tr::Start {}),
        ),
        Entry::Listed(entries) => (
            Some(first(entries, Purpose::Router)),
            quote!(#(impl<__K> __tr::Precedes<#ident, #entries, __tr::Moves<__K>> for __tr::Start {})*),
        ),
        Entry::Default => (
            Some(first(tools, Purpose::DefaultEntry)),
            quote!(impl<__T> __tr::Precedes<#ident, __T, __tr::Moves<__tr::Continues>> for __tr::Start {}),
        ),
    };
    let (all_name, all_value) = (&all.name, all.value());
    let (entry_type, entry_value) =
        match entry.as_ref().map(|entry| (entry.purpose, &entry.name, entry.value())) {
            Some((Purpose::DefaultEntry, name, value)) => {
                (quote!(__tr::Entries<#name>), quote!(__tr::Entries(#value)))
            }
            Some((_, name, value)) => (quote!(#name), value),
            None => (quote!(#all_name), all_value.clone()),
        };
    let functions = quote! {
        /// The tools that may come first, as a struct with one field for each.
        pub fn entry_tools() -> #entry_type { #entry_value }

        /// The tools that may follow `T`, as a struct with one field for each.
        pub fn next_tools<__T>() -> <__T::Next as __tr::Successors>::Set<#all_name>
        where
            __T: #krate::Tool + __tr::Member<Self>,
            __T::Next: __tr::HasSuccessors<__T>,
        {
            __tr::Successors::set(__T::NEXT, #all_value)
        }
    };
    let items = std::iter::once(&all).chain(&entry).map(Set::items).collect();
    (items, functions, edges)
}

fn tables(header: &Header, options: &RouterOptions) -> TokenStream {
    let (ident, RouterOptions { tools, must_call, krate, .. }) = (&header.ident, options);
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
    quote! {
        const __DECL: &__tr::RouterDecl<'static> = &__tr::RouterDecl {
            name: #name,
            tools: &[#(<__tr::In<#ident, #tools> as #krate::Tool>::DECL),*],
            entry: __tr::EntryDecl::#entry,
            memory: #memory,
            clauses: &[#(#must_call)* #(#ensure)*],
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
fn checks(header: &Header, options: &RouterOptions) -> TokenStream {
    let blame = |function: &str, paths: &[Path]| -> TokenStream {
        let calls = paths.iter().enumerate().map(|(index, path)| {
            let span = span_of(path);
            let function = syn::Ident::new(function, span);
            quote_spanned!(span=> __tr::#function(__CHECKED, #index);)
        });
        calls.collect()
    };
    let router = quote_spanned!(header.ident.span()=> __tr::blame_router(__CHECKED););
    let tools = blame("blame_tool", &options.tools);
    let must_call = blame(
        "blame_rule",
        &options.must_call.iter().map(|rule| rule.tool.clone()).collect::<Vec<_>>(),
    );
    let entries = match &options.entry {
        Entry::Listed(entries) => blame("blame_entry", entries),
        _ => TokenStream::new(),
    };
    // Each `ensure` has a constant of its own, so that all the broken ones are reported.
    let ensures = options.ensure.iter().enumerate().map(|(index, (before, after))| {
        let index = options.must_call.len() + index;
        let arguments =
            quote_spanned!(span_of(after)=> (&__LINKED.0, &__TABLES, __CHECKED, #index));
        let function = quote_spanned!(span_of(&before.tool)=> __tr::Compiled::ensure);
        quote!(const _: () = #function #arguments;)
    });
    quote! {
        const __CHECKED: &__tr::Checked = &__LINKED.0.check(&__TABLES, &__LINKED.1);
        const _: () = { #router #tools #entries #must_call };
        #(#ensures)*
    }
}

fn tree(tools: &[Path]) -> TokenStream {
    let mut level: Vec<_> = tools.iter().map(|tool| quote!(__tr::Leaf<#tool>)).collect();
    while level.len() > 1 {
        level = level
            .chunks(BRANCH_WIDTH)
            .map(|children| quote!(__tr::Branch<#(#children),*>))
            .collect();
    }
    level.pop().unwrap_or_else(|| quote!(()))
}

//! A router's type and its impls.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::ast::{Header, RouterOptions};
use super::roster::{Roster, nth};
use super::sets::sets;
use super::tables;
use crate::edges::{self, BRANCH_WIDTH};
use crate::names;

/// A router that is not `sound` still gets its items, but its graph is not checked.
pub(super) fn expand(
    header: &Header,
    options: &RouterOptions,
    roster: &Roster,
    sound: bool,
) -> TokenStream {
    let (Header { attrs, vis, ident, .. }, krate) = (header, &options.krate);
    let has_doc = attrs.iter().any(|attribute| attribute.path().is_ident("doc"));
    let doc = (!has_doc).then(|| quote!(#[doc = "A router of tools."]));
    let state = options.state.as_ref().map_or_else(|| quote!(()), |state| quote!(#state));
    let keys = roster.keys(header, options);
    let types: Vec<_> =
        keys.iter().map(|key| quote!(#krate::__private::In<#ident, #key>)).collect();
    // A tool that is listed again under an alias has two seats. Sets avoid them, to add no error.
    let vetted = |key| quote!(#krate::__private::Vetting<#ident, #key>);
    let fields = if roster.is_numbered { types.clone() } else { keys.iter().map(vetted).collect() };
    let (set_items, set_functions, entry_edges) = sets(header, options, roster, &fields);
    let constructors = constructors(options);
    let tables = tables::expand(header, options, roster, &types, sound);
    let (seats, rows) = (seats(header, options, roster, &keys, &state), rows(header, roster));
    let (tree, memory) = (edges::tree(&keys), memory(header, options, &types));
    let finder = match roster.is_numbered {
        true => {
            let names = roster.seats.iter().map(|seat| names::last(&seat.name));
            let tree = edges::hinted(&names.zip(&keys).collect::<Vec<_>>());
            quote!(__tr::ById<#tree>)
        }
        false => quote!(__tr::ByType),
    };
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
            #tables
            #seats
            #rows
            #entry_edges
            #memory

            #[automatically_derived]
            impl #krate::Policy for #ident {
                type State = #state;
                const SPECS: &'static [&'static #krate::ToolSpec] = &[#(<#types as __tr::Routed>::SPEC),*];

                #[inline]
                fn tables(&self) -> &__tr::SharedTables { &__SHARED }

                #[inline]
                fn execute(__job: &mut __tr::Job<'_>, __state: &#state) -> impl ::core::future::Future<Output = ()> + __tr::MaybeSend {
                    __tr::execute::<Self, #tree>(__job, __state)
                }
            }

            #[automatically_derived]
            impl __tr::Seating for #ident {
                type Seats = #finder;
                type Vetted = __Vetted;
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

/// For each seat, its tool and the way to that tool's state.
fn seats(
    header: &Header,
    options: &RouterOptions,
    roster: &Roster,
    keys: &[TokenStream],
    state: &TokenStream,
) -> TokenStream {
    let (ident, krate) = (&header.ident, &options.krate);
    let seats = roster.seats.iter().zip(keys).enumerate().map(|(at, (seat, key))| {
        let tool = if roster.is_numbered { &nth(ident, at, seat.span) } else { &seat.tool };
        let part = match seat.group {
            Some(_) => quote_spanned!(seat.span=> __tr::ProvidesGroup::part),
            None => quote_spanned!(seat.span=> __tr::Provides::part),
        };
        quote! {
            impl __tr::Seat<#ident> for #key {
                type Tool = <__Vetted as __tr::Listing<#tool>>::Tool;
                const STATE: fn(&#state) -> &<<__Vetted as __tr::Listing<#tool>>::Tool as #krate::Handler>::State = #part;
            }
        }
    });
    let own = roster.seats.iter().filter(|seat| seat.group.is_none()).map(|seat| &seat.tool);
    let groups = options.groups();
    // rust-analyzer panics on a block as a const argument here, so the constant has a name.
    quote! {
        const __HAVE_BODIES: __tr::bool = {
            #(let () = <#own as __tr::ToolWithBody>::CHECK;)*
            true #(&& <#groups as __tr::Group>::HAS_BODIES)*
        };
        type __Vetted = __tr::Vetted<__HAVE_BODIES>;
        #(#seats)*
    }
}

/// The tools by number, for a router that includes this one.
fn rows(header: &Header, roster: &Roster) -> TokenStream {
    let ident = &header.ident;
    let rows = roster.seats.chunks(BRANCH_WIDTH).enumerate().map(|(row, seats)| {
        let tools = seats.iter().map(|seat| &seat.tool);
        quote! {
            #[allow(private_bounds)]
            impl<__T> __tr::Row<#row> for #ident where __tr::Branch<#(#tools),*>: __tr::Is<#ident, Type = __T> {
                type Tools = __T;
            }
        }
    });
    rows.collect()
}

fn memory(header: &Header, options: &RouterOptions, types: &[TokenStream]) -> Option<TokenStream> {
    let (ident, memory, krate) = (&header.ident, options.memory.as_ref()?, &options.krate);
    Some(quote! {
        #[automatically_derived]
        impl #krate::__private::Remembers for #ident {
            type Memory = #memory;
        }
        const _: () = { #(let _ = <#memory as __tr::Serves<<#types as #krate::Tool>::Memory, _>>::check;)* };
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
    // With these, the compiler answers `R::run()` by suggesting `run_with`.
    let [run_alias, resume_alias, start_alias] = ["run", "resume", "start"]
        .map(|name| options.state.as_ref().map(|_| quote!(#[doc(alias = #name)])));
    quote! {
        /// Starts a run for one conversation.
        #run_alias
        #[inline]
        pub fn #run(#parameter) -> #krate::Run<Self> { #krate::Run::new(Self, #state) }

        /// Goes on with a stored run, under the default options.
        ///
        /// # Errors
        /// When the snapshot is another router's, or stands or waits on a tool that is gone.
        #resume_alias
        pub fn #resume(snapshot: #krate::Snapshot, #parameter) -> __tr::Result<#krate::Run<Self>, #krate::ResumeError> {
            #krate::Run::resume(Self, snapshot, #state)
        }

        /// Starts a run as a typed step, on which an illegal call does not compile.
        #start_alias
        #[inline]
        pub fn #start(#parameter) -> #krate::Step<Self> { __tr::start(#state) }
    }
}

//! A router's tools, once its groups are spread out.

use std::collections::HashMap;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Path;

use super::ast::{Entry, Header, Listed, RouterOptions};
use super::group::Summary;
use crate::edges::{self, BRANCH_WIDTH};
use crate::names::{self, span_of};
use crate::options::Report;

pub(super) struct Roster {
    pub(super) seats: Vec<Seat>,
    /// The arrivals that were taken for a tool that has a seat, each with that seat's number.
    pub(super) repeats: Vec<(Seat, usize)>,
    /// Seats are numbers and not the tools' types, since two of those may be one.
    pub(super) is_numbered: bool,
}

pub(super) struct Seat {
    /// The path that its field and its variant are named after.
    pub(super) name: Path,
    /// The type, for use beside `__tr`.
    pub(super) tool: TokenStream,
    /// The token to blame.
    pub(super) span: Span,
    pub(super) group: Option<String>,
}

impl Roster {
    pub(super) fn new(
        header: &Header,
        options: &RouterOptions,
        summaries: &[Summary],
        report: &mut Report,
    ) -> Self {
        let mut roster = Self { seats: Vec::new(), repeats: Vec::new(), is_numbered: false };
        let (mut summaries, mut seated) = (summaries.iter(), HashMap::<_, Vec<usize>>::new());
        let mut arrivals = Vec::new();
        let mut may_lack_entry = matches!(options.entry, Entry::Default) && report.is_clean();
        for item in &options.tools {
            match item {
                Listed::Tool(path) => arrivals.push(Seat {
                    name: path.clone(),
                    tool: quote!(#path),
                    span: span_of(path),
                    group: None,
                }),
                Listed::Group(path) => {
                    let Some(summary) = summaries.next() else { continue };
                    if summary.lists_entry && std::mem::take(&mut may_lack_entry) {
                        report.error_at(path, needs_entry(header, path));
                    }
                    arrivals.extend(brought(path, summary));
                }
            }
        }
        let mut counts = HashMap::<_, usize>::new();
        for arrival in &arrivals {
            *counts.entry((arrival.group.clone(), names::last(&arrival.name))).or_default() += 1;
        }
        for arrival in arrivals {
            // A list that has namesakes knows them to differ, so only their whole paths can match.
            let last = names::last(&arrival.name);
            let is_alone = counts[&(arrival.group.clone(), last.clone())] == 1;
            let namesakes = seated.entry(last).or_default();
            let repeated = namesakes.iter().copied().find(|at| {
                let Seat { name, group, .. } = &roster.seats[*at];
                *group != arrival.group
                    && (is_alone || names::spelling(name) == names::spelling(&arrival.name))
            });
            roster.is_numbered |= arrival.group.is_some() || !namesakes.is_empty();
            match repeated {
                Some(at) => roster.repeats.push((arrival, at)),
                None => {
                    namesakes.push(roster.seats.len());
                    roster.seats.push(arrival);
                }
            }
        }
        roster
    }

    pub(super) fn names(&self) -> Vec<Path> {
        self.seats.iter().map(|seat| seat.name.clone()).collect()
    }

    /// The type that stands for each seat.
    pub(super) fn keys(&self, header: &Header, options: &RouterOptions) -> Vec<TokenStream> {
        let (router, krate) = (&header.ident, &options.krate);
        let key = |(at, seat): (usize, &Seat)| match self.is_numbered {
            true => quote!(#krate::__private::Numbered<#router, #at>),
            false => seat.tool.clone(),
        };
        self.seats.iter().enumerate().map(key).collect()
    }

    /// `__SEATED`, which tells of each arrival that was left out whether it has a seat, and the error if not.
    pub(super) fn repeat_checks(&self, header: &Header) -> TokenStream {
        let facts = self.repeats.iter().map(|(arrival, at)| {
            let id = edges::id_of(&arrival.tool);
            quote!(__tr::is_listed(__DECL.tools, #at, #id))
        });
        let checks = self.repeats.iter().enumerate().map(|(at, (Seat { name, span, group, .. }, _))| {
            let (name, router) = (names::last(name), &header.ident);
            let (which, fix) = match group {
                Some(group) => (format!("the `{name}` of `{group}`"), "list that one too,"),
                None => (format!("this `{name}`"), "list it"),
            };
            let message = format!(
                "{which} is not the `{name}` that `{router}` already has: {fix} under another name, \
                 as after `use path::{name} as Other{name}`"
            );
            quote_spanned!(*span=> __tr::expect(__SEATED[#at], #message);)
        });
        quote! {
            const __SEATED: &[__tr::bool] = &[#(#facts),*];
            const _: () = { #(#checks)* };
        }
    }
}

/// The tool at this place in a router.
pub(super) fn nth(router: &impl quote::ToTokens, at: usize, span: Span) -> TokenStream {
    let (row, column) = (at / BRANCH_WIDTH, at % BRANCH_WIDTH);
    quote_spanned!(span=> __tr::Nth<#router, #row, #column>)
}

fn brought<'a>(group: &'a Path, summary: &'a Summary) -> impl Iterator<Item = Seat> + 'a {
    let span = span_of(group);
    summary.tools.iter().enumerate().map(move |(at, name)| Seat {
        name: name.clone(),
        tool: nth(group, at, span),
        span,
        group: Some(names::spelling(group)),
    })
}

fn needs_entry(header: &Header, group: &Path) -> String {
    format!(
        "`{}` lists its `entry`, so `{}` must state its own: add `entry = [..]`, or `entry = any` to let any tool come first",
        names::spelling(group),
        header.ident,
    )
}

//! A router's tables as constant data, and its problems as compile errors.

#![allow(missing_docs)]

use std::borrow::Cow;

use super::check::{check_ensure, check_tools};
use super::decl::RouterDecl;
use super::link::{Arrays, link};
use super::problem::{Problem, Site};
use super::reach::Cell;
use super::tables::{Header, Node, Rule, Source, Span, Tables, Texts};

/// The parameters are the fields of [`Size`](super::link::Size), in order.
pub struct Compiled<
    const N: usize,
    const T: usize,
    const L: usize,
    const R: usize,
    const K: usize,
    const S: usize,
    const P: usize,
> {
    name: &'static str,
    nodes: [Node; N],
    texts: [&'static str; T],
    links: [u16; L],
    rules: [Rule; R],
    sources: [Source; K],
    slots: [u16; S],
    pairs: [u32; P],
    header: Header,
}

impl<
    const N: usize,
    const T: usize,
    const L: usize,
    const R: usize,
    const K: usize,
    const S: usize,
    const P: usize,
> Compiled<N, T, L, R, K, S, P>
{
    pub const fn link(router: &RouterDecl<'static>) -> (Self, Verdict) {
        let mut this = Self {
            name: router.name,
            nodes: [Node::BLANK; N],
            texts: [""; T],
            links: [0; L],
            rules: [Rule::BLANK; R],
            sources: [Source::BLANK; K],
            slots: [0; S],
            pairs: [0; P],
            header: Header {
                tools: 0,
                default_entry: false,
                must_call: Span::EMPTY,
                ensure: Span::EMPTY,
            },
        };
        let arrays = Arrays {
            texts: &mut this.texts,
            nodes: &mut this.nodes,
            links: &mut this.links,
            rules: &mut this.rules,
            sources: &mut this.sources,
            slots: &mut this.slots,
            pairs: &mut this.pairs,
            ids: &mut [0; S],
        };
        match link(router, arrays) {
            Ok(header) => {
                this.header = header;
                (this, Verdict(Ok(())))
            }
            Err(problem) => (this, Verdict(Err(problem))),
        }
    }

    pub const fn tables(&'static self) -> Tables {
        Tables {
            name: Cow::Borrowed(self.name),
            texts: Texts::Static(&self.texts),
            nodes: Cow::Borrowed(&self.nodes),
            links: Cow::Borrowed(&self.links),
            rules: Cow::Borrowed(&self.rules),
            sources: Cow::Borrowed(&self.sources),
            slots: Cow::Borrowed(&self.slots),
            pairs: Cow::Borrowed(&self.pairs),
            header: self.header,
        }
    }

    pub const fn check(&self, tables: &Tables, linked: &Verdict) -> Verdict {
        match linked.0 {
            Ok(()) => Verdict(check_tools(tables, &mut [Cell::BLANK; N])),
            Err(_) => *linked,
        }
    }

    /// An `ensure` is proved only on a graph that has no other problem.
    #[track_caller]
    pub const fn ensure(&self, tables: &Tables, checked: &Verdict, number: usize) {
        if checked.0.is_ok() {
            blame_ensure(&Verdict(check_ensure(tables, &mut [Cell::BLANK; N], number)), number);
        } else {
            blame_ensure(checked, number);
        }
    }
}

/// The first problem of a router, if it has one.
#[derive(Clone, Copy)]
pub struct Verdict(Result<(), Problem>);

// `router!` calls one of these at each of the user's tokens. With `track_caller`, the compiler
// reports the panic there and shows no frame of this crate.
macro_rules! blame {
    ($($name:ident: $site:ident,)*) => {$(
        #[track_caller]
        pub const fn $name(verdict: &Verdict, number: usize) {
            if let Err(problem) = &verdict.0
                && matches!(problem.site, Site::$site(at) if at == number)
            {
                panic!("{}", problem.text());
            }
        }
    )*};
}

blame! {
    blame_tool: Tool,
    blame_entry: Entry,
    blame_ensure: Ensure,
    blame_must_call: MustCall,
}

#[track_caller]
pub const fn blame_router(verdict: &Verdict) {
    if let Err(problem) = &verdict.0
        && matches!(problem.site, Site::Router)
    {
        panic!("{}", problem.text());
    }
}

//! A router's tables as constant data, and its problems as compile errors.

#![allow(missing_docs)]

use std::borrow::Cow;

use super::check::check_tools;
use super::decl::RouterDecl;
use super::ensure::check_ensure;
use super::link::{Arrays, link};
use super::problem::{Problem, Site};
use super::reach::Cell;
use super::tables::{Clause, Header, Node, Register, Source, Tables, Texts, next_rule};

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
    clauses: [Clause; R],
    sources: [Source; K],
    registers: [Register; K],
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
    pub const fn link(router: &RouterDecl<'static>) -> (Self, Checked) {
        let mut this = Self {
            name: router.name,
            nodes: [Node::BLANK; N],
            texts: [""; T],
            links: [0; L],
            clauses: [Clause::BLANK; R],
            sources: [Source::BLANK; K],
            registers: [Register::BLANK; K],
            slots: [0; S],
            pairs: [0; P],
            header: Header::BLANK,
        };
        let arrays = Arrays {
            texts: &mut this.texts,
            nodes: &mut this.nodes,
            links: &mut this.links,
            clauses: &mut this.clauses,
            sources: &mut this.sources,
            registers: &mut this.registers,
            slots: &mut this.slots,
            pairs: &mut this.pairs,
            ids: &mut [0; S],
        };
        match link(router, arrays) {
            Ok(header) => {
                this.header = header;
                (this, Checked(Ok(())))
            }
            Err(problem) => (this, Checked(Err(problem))),
        }
    }

    pub const fn tables(&'static self, untyped: fn() -> &'static Tables) -> Tables {
        Tables {
            name: Cow::Borrowed(self.name),
            texts: Texts::Static(&self.texts),
            nodes: Cow::Borrowed(&self.nodes),
            links: Cow::Borrowed(&self.links),
            clauses: Cow::Borrowed(&self.clauses),
            registers: Cow::Borrowed(&self.registers),
            sources: Cow::Borrowed(&self.sources),
            slots: Cow::Borrowed(&self.slots),
            pairs: Cow::Borrowed(&self.pairs),
            header: self.header,
            untyped: Some(untyped),
            functions: Vec::new(),
        }
    }

    /// A list that is not `sound` has had its error, here or in a group.
    pub const fn check(&self, tables: &Tables, linked: &Checked, sound: bool) -> Checked {
        match linked.0 {
            _ if !sound => Checked(Err(Problem::new(Site::Elsewhere, &[]))),
            Ok(()) => Checked(check_tools(tables, &mut [Cell::BLANK; N])),
            Err(_) => *linked,
        }
    }

    #[track_caller]
    pub const fn ensure(&self, tables: &Tables, checked: &Checked, number: usize) {
        blame_rule(&Checked(self.rule(tables, checked, number)), number);
    }

    /// Reports the first problem with the rules that a group brought. `origins` has each rule's group.
    #[track_caller]
    pub const fn inherit(
        &self,
        tables: &Tables,
        checked: &Checked,
        origins: &[usize],
        group: usize,
    ) {
        let mut number = 0;
        while number < origins.len() {
            if origins[number] == group
                && let Err(problem) = self.rule(tables, checked, number)
                && matches!(problem.site, Site::RouterRule(at) if at == number)
            {
                let text = [
                    problem.text(),
                    "\nthe rule comes from this group, and must hold in `",
                    self.name,
                    "` too",
                ];
                panic!("{}", Problem::new(problem.site, &text).text());
            }
            number += 1;
        }
    }

    /// Whether the router has no problem at all.
    pub const fn holds(&self, tables: &Tables, checked: &Checked) -> bool {
        if checked.0.is_err() {
            return false;
        }
        let (mut rules, mut number) = (tables.declared(tables.len()), 0);
        while next_rule(&mut rules).is_some() {
            if self.rule(tables, checked, number).is_err() {
                return false;
            }
            number += 1;
        }
        true
    }

    /// The graph's problem, or else this rule's. An `ensure` is proved only on a graph that has no other.
    const fn rule(&self, tables: &Tables, checked: &Checked, number: usize) -> Result<(), Problem> {
        match checked.0 {
            Ok(()) => check_ensure(tables, &mut [Cell::BLANK; N], number),
            Err(problem) => Err(problem),
        }
    }
}

/// The first problem of a router, if it has one.
#[derive(Clone, Copy)]
pub struct Checked(Result<(), Problem>);

// `router!` calls one of these at each of the user's tokens. With `track_caller`, the compiler
// reports the panic there and shows no frame of this crate.
macro_rules! blame {
    ($($name:ident: $site:ident,)*) => {$(
        #[track_caller]
        pub const fn $name(checked: &Checked, number: usize) {
            if let Err(problem) = &checked.0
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
    blame_rule: RouterRule,
}

#[track_caller]
pub const fn blame_router(checked: &Checked) {
    if let Err(problem) = &checked.0
        && matches!(problem.site, Site::Router)
    {
        panic!("{}", problem.text());
    }
}

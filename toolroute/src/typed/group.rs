//! How one router names the tools of another, whose paths mean nothing where it stands.

#![allow(missing_docs)]

use super::tree::Branch;
use crate::graph::group::GroupDecl;

/// A router, as `..Router` sees it.
pub trait Group {
    /// It is true, or it does not compile.
    const HAS_BODIES: bool;
    const GROUP: GroupDecl;
}

/// Sixteen of a router's tools, as a [`Branch`]. An impl for each tool would slow every router down,
/// and one for all would make each [`Nth`] as costly as the router is large.
pub trait Row<const ROW: usize> {
    type Tools;
}

pub trait Column<const COLUMN: usize> {
    type Tool;
}

pub type Nth<R, const ROW: usize, const COLUMN: usize> =
    <<R as Row<ROW>>::Tools as Column<COLUMN>>::Tool;

macro_rules! columns {
    (@ [$($child:ident)*] $column:literal $tool:ident) => {
        impl<$($child),*> Column<$column> for Branch<$($child),*> {
            type Tool = $tool;
        }
    };
    ($all:tt $($column:literal $tool:ident)*) => { $(columns!(@ $all $column $tool);)* };
}

columns! {
    [A B C D E F G H I J K L M N O P]
    0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L 12 M 13 N 14 O 15 P
}

/// Names a type in a bound. A public router may list private tools, which its associated types may
/// not mention, but its bounds may. `Router` keeps the bound from answering for a group
/// of the same tools.
pub trait Is<Router> {
    type Type;
}

impl<Router, T> Is<Router> for T {
    type Type = T;
}

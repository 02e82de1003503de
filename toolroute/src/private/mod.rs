//! What generated code refers to. None of it is public API: the macros are pinned to this version.

#![allow(missing_docs)]

mod keys;
mod probe;

pub use core::option::Option::{self, None, Some};
pub use core::primitive::{bool, str, usize};
pub use core::result::Result;

pub use keys::*;
pub use probe::*;
pub use {schemars, serde};

pub use crate::graph::compiled::{
    Compiled, Verdict, blame_entry, blame_must_call, blame_router, blame_tool,
};
pub use crate::graph::decl::*;
pub use crate::graph::link::Size;
pub use crate::graph::static_graph;
pub use crate::graph::tables::Tables;

pub use crate::guard::shape::Strictness;
pub use crate::platform::{MaybeSend, MaybeSync};
pub use crate::run::job::{Branch, Job, Leaf, execute};
pub use crate::run::set::{Parsed, SetInfo};
pub use crate::run::step::start;
pub use crate::run::successors::*;
pub use crate::run::typed::*;

//! What generated code refers to. None of it is public API: the macros are pinned to this version.

#![allow(missing_docs)]

mod causes;
mod forms;
mod functions;
mod keys;
mod limits;
mod probe;
mod signature;

pub use core::option::Option::{self, None, Some};
pub use core::primitive::{bool, str, u8, usize};
pub use core::result::Result;
pub use std::sync::LazyLock;

pub use causes::*;
pub use forms::*;
pub use functions::*;
pub use keys::*;
pub use limits::*;
pub use probe::*;
pub use signature::*;
pub use {schemars, serde};

pub use crate::graph::compiled::{
    Checked, Compiled, blame_entry, blame_router, blame_rule, blame_tool,
};
pub use crate::graph::decl::*;
pub use crate::graph::group::{GroupDecl, Merged, all, expect, is_listed};
pub use crate::graph::handle::{graph_of, tables_of};
pub use crate::graph::link::Size;
pub use crate::graph::tables::{SharedTables, Tables};
pub use crate::guard::spec::output_schema_of;
pub use crate::json::shape::Strictness;
pub use crate::key::TypedKey;
pub use crate::platform::{MaybeSend, MaybeSync};
pub use crate::run::job::Job;
pub use crate::run::policy::Remembers;
pub use crate::run::tool::{Successors, Tool};
pub use crate::typed::edges::*;
pub use crate::typed::group::*;
pub use crate::typed::search::*;
pub use crate::typed::set::{ErasedInput, SetInfo};
pub use crate::typed::step::start;
pub use crate::typed::successors::*;
pub use crate::typed::tree::{Branch, Leaf, execute};

//! What the compiler knows of a graph: typed sets, and steps on top of a run.

pub(crate) mod edges;
pub(crate) mod group;
pub(crate) mod search;
pub(crate) mod set;
pub(crate) mod step;
pub(crate) mod successors;
pub(crate) mod tree;

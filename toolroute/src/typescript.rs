//! Names that mirror the TypeScript package `toolroute`, for programs that are ported from it.
//!
//! Other programs do not need them, since a [`Run`](crate::Run) makes these checks itself. Each is also
//! exported from the crate's root.

pub use crate::guard::transition::{check_transition, legal_next_for};
pub use crate::platform::{
    EDGE_INIT_WARNING, TOOLROUTE_VERSION, build_router_version, detect_edge_runtime,
};

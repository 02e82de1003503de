//! Keeps an LLM agent's tool calls in order.

#![cfg_attr(docsrs, feature(doc_cfg))]

pub mod audit;
mod graph;
mod guard;
#[cfg(feature = "mcp")]
pub mod mcp;
mod platform;
#[cfg(feature = "rig")]
pub mod rig;
mod run;
mod stored;
mod text;
#[cfg(feature = "wire")]
pub mod wire;

#[doc(hidden)]
#[path = "private/mod.rs"]
pub mod __private;

pub use graph::{Graph, GraphBuilder, GraphError};
pub use guard::call::Call;
pub use guard::transition::{check_transition, legal_next_for};
pub use guard::violation::{Rule, Violation};
pub use platform::{
    EDGE_INIT_WARNING, TOOLROUTE_VERSION, build_router_version, detect_edge_runtime,
};
pub use run::event::{Context, Event, Proposal, Warning};
pub use run::options::{Mode, Options};
pub use run::outcome::Outcome;
pub use run::pause::{AnswerError, Pause};
pub use run::permit::Permit;
pub use run::set::{ToolSet, next_tools};
pub use run::snapshot::{ResumeError, Snapshot};
pub use run::spec::ToolSpec;
pub use run::step::{Failure, Step, StepCall, StepError};
pub use run::tool::{Handler, NoState, Policy, Router, Tool};
pub use run::typed::Start;
pub use run::{Run, Status};
pub use toolroute_macros::*;
#[doc(no_inline)]
pub use {schemars, serde, serde_json};

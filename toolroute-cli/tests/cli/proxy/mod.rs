//! `proxy`, with each test playing both the client and the server.

mod approval;
mod faults;
mod lenient;
mod long_calls;
mod order;
mod paths;
mod refusals;
mod relay;
pub mod rig;
mod stored;

//! Input at and past each limit, and the faults that fuzzing has found.

mod arguments;
mod stored;
mod support;
#[cfg(feature = "wire")]
mod wire;

//! What differs on `wasm32-unknown-unknown`, and the versions that violations carry.

use std::any::Any;
use std::pin::Pin;

/// The version of this crate.
pub const TOOLROUTE_VERSION: &str = env!("CARGO_PKG_VERSION");

/// What warn mode tells its sink, once, on an edge runtime.
pub const EDGE_INIT_WARNING: &str = "toolroute is in warn mode on an edge runtime, where stderr goes nowhere: \
    send warnings to a log with `Options::on_warning`, or use strict mode";

/// The version that a [`Violation`](crate::Violation) carries, with an SDK's name and version if given.
///
/// ```
/// use toolroute::build_router_version;
///
/// assert_eq!(build_router_version(None), "toolroute@0.1.0");
/// assert_eq!(build_router_version(Some(("rig", "0.44"))), "toolroute@0.1.0+rig@0.44");
/// ```
pub fn build_router_version(sdk: Option<(&str, &str)>) -> String {
    use crate::text::Excerpt;
    match sdk {
        Some((name, version)) => format!(
            "toolroute@{TOOLROUTE_VERSION}+{}@{}",
            Excerpt::name(name),
            Excerpt::name(version)
        ),
        None => format!("toolroute@{TOOLROUTE_VERSION}"),
    }
}

/// Whether this is `wasm32-unknown-unknown`, where stderr goes nowhere.
pub const fn detect_edge_runtime() -> bool {
    cfg!(all(target_family = "wasm", target_os = "unknown"))
}

macro_rules! bounds {
    ($($send:ident, $sync:ident)?) => {
        /// `Send`, except on `wasm32-unknown-unknown`, where JavaScript's futures are not.
        pub trait MaybeSend $(: $send)? {}
        impl<T: ?Sized $(+ $send)?> MaybeSend for T {}

        /// `Sync`, except on `wasm32-unknown-unknown`.
        pub trait MaybeSync $(: $sync)? {}
        impl<T: ?Sized $(+ $sync)?> MaybeSync for T {}

        /// A parsed input whose type is erased.
        pub type AnyInput = Box<dyn Any $(+ $send)?>;
        pub type HookFuture = Pin<Box<dyn Future<Output = Result<(), String>> $(+ $send)?>>;
    };
}

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
bounds!(Send, Sync);
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
bounds!();

//! Fixtures that the tests share.

#[cfg(all(doctest, feature = "wire"))]
mod wire_docs;
#[cfg(all(doctest, feature = "rig"))]
#[doc = include_str!("../../docs/rig.md")]
struct RigPage;
#[cfg(all(doctest, feature = "mcp"))]
mod mcp_docs;

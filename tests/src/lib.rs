//! Fixtures that the tests share.

#[cfg(all(doctest, feature = "wire"))]
mod wire_docs;

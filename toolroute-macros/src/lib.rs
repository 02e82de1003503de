//! The macros of [toolroute](https://docs.rs/toolroute), which re-exports and documents them.
//!
//! Each parses its input, reports what is wrong with it, and expands what is left, so that one
//! mistake gives one error. The checks on the graph are `const fn`s of the library.

mod cfg;
mod edges;
mod field;
mod grammar;
mod names;
mod options;
mod router;
mod set;
mod tool;

use proc_macro::TokenStream;

#[allow(missing_docs)]
#[proc_macro_attribute]
pub fn tool(options: TokenStream, item: TokenStream) -> TokenStream {
    tool::attribute(options.into(), item.into()).into()
}

#[allow(missing_docs)]
#[proc_macro_attribute]
pub fn tools(options: TokenStream, item: TokenStream) -> TokenStream {
    tool::on_methods(options.into(), item.into()).into()
}

/// Replaces its item with its arguments, so that several items can share the fate of one.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn items(items: TokenStream, _: TokenStream) -> TokenStream {
    items
}

#[allow(missing_docs)]
#[proc_macro_derive(Tool, attributes(tool))]
pub fn derive_tool(item: TokenStream) -> TokenStream {
    tool::derive(item.into()).into()
}

#[allow(missing_docs)]
#[proc_macro]
pub fn router(input: TokenStream) -> TokenStream {
    router::router(input.into()).into()
}

//! Compiles and runs the Rust blocks of the README and the manual.

macro_rules! pages {
    ($($(#[$condition:meta])? $name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        $(#[$condition])?
        #[doc = include_str!(concat!("../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    tools: "docs/tools.md",
    runs: "docs/runs.md",
    rules: "docs/rules.md",
    #[cfg(feature = "wire")] wire: "docs/wire.md",
    #[cfg(feature = "wire")] audit: "docs/audit.md",
    #[cfg(feature = "rig")] rig: "docs/rig.md",
    #[cfg(feature = "mcp")] mcp: "docs/mcp.md",
}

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
    tutorial: "docs/tutorial.md",
    tools: "docs/tools.md",
    typed: "docs/typed.md",
    graphs: "docs/graphs.md",
    groups: "docs/groups.md",
    runs: "docs/runs.md",
    arguments: "docs/arguments.md",
    results: "docs/results.md",
    rules: "docs/rules.md",
    keys: "docs/keys.md",
    quotas: "docs/quotas.md",
    checks: "docs/checks.md",
    pauses: "docs/pauses.md",
    snapshots: "docs/snapshots.md",
    #[cfg(feature = "wire")] wire: "docs/wire.md",
    #[cfg(feature = "wire")] wire_tools: "docs/wire-tools.md",
    #[cfg(feature = "wire")] wire_responses: "docs/wire-responses.md",
    #[cfg(feature = "wire")] wire_results: "docs/wire-results.md",
    #[cfg(feature = "wire")] audit: "docs/audit.md",
    #[cfg(feature = "rig")] rig: "docs/rig.md",
    #[cfg(feature = "mcp")] mcp: "docs/mcp.md",
    #[cfg(feature = "mcp")] mcp_guarded: "docs/mcp-guarded.md",
    #[cfg(feature = "mcp")] mcp_runs: "docs/mcp-runs.md",
}

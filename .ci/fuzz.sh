#!/usr/bin/env bash
# Checks that the fuzz targets still compile; fuzz/run.sh runs them. Run from the repository root.
set -euo pipefail

# Starting from the workspace's lock file gives the same versions, and reuses their builds.
cp Cargo.lock fuzz/Cargo.lock
cargo fmt --manifest-path fuzz/Cargo.toml --check
# Nothing is linked here, so libFuzzer's C++ need not be compiled.
cargo clippy --manifest-path fuzz/Cargo.toml --target-dir "${CARGO_TARGET_DIR:-target}" \
    --no-default-features --all-targets -- -D warnings

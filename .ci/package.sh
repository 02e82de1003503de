#!/usr/bin/env bash
# Checks each feature alone, packages both crates, and runs the README's example in a fresh project
# outside the checkout: once from the packages, and once from a git URL.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD

for feature in "" wire rig mcp tracing; do
  echo "feature: ${feature:-none}"
  cargo clippy --quiet -p toolroute --features "$feature" -- -D warnings
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$root/target/fresh

# The fresh project below is the verification: it builds exactly these files.
cargo package --quiet -p toolroute-macros -p toolroute --allow-dirty --no-verify
for crate in toolroute toolroute-macros; do
  mkdir "$work/$crate"
  tar -xmzf "$CARGO_TARGET_DIR/package/$crate"-[0-9]*.crate -C "$work/$crate" --strip-components 1
  for file in README.md LICENSE-MIT LICENSE-APACHE; do
    test -s "$work/$crate/$file"
  done
done

# $1 names the project, and $2 is the end of its manifest.
try_readme() {
  mkdir -p "$work/$1/src"
  awk '/^```rust/ { inside = 1; next } /^```/ && inside { exit } inside' README.md >"$work/$1/src/main.rs"
  cat >"$work/$1/Cargo.toml" <<TOML
[package]
name = "$1"
edition = "2024"

[profile.dev]
debug = false

[dependencies]
tokio = { version = "1", features = ["macros", "rt-multi-thread"] }
$2
TOML
  local told
  told=$(cd "$work/$1" && cargo run --quiet)
  echo "$1: $told"
  # The README shows what its example prints.
  [ -n "$told" ] && grep -qxF "$told" README.md
}

try_readme from-packages "toolroute = { path = '$work/toolroute' }
[patch.crates-io]
toolroute-macros = { path = '$work/toolroute-macros' }"
try_readme from-git "toolroute = { git = 'file://$root', rev = '$(git rev-parse HEAD)' }"

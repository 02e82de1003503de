#!/usr/bin/env bash
# Checks each feature alone, packages the crates, and runs the README's example and the command outside
# the checkout: once from the packages, and once from a git URL.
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
cargo package --quiet -p toolroute-macros -p toolroute -p toolroute-cli --allow-dirty --no-verify
for crate in toolroute toolroute-macros toolroute-cli; do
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

# $1 names the installation, and the rest says where it comes from. Unoptimised, the three share a build
# of their dependencies.
try_command() {
  local prefix=$work/$1
  shift
  CARGO_PROFILE_DEV_DEBUG=false cargo install --quiet --debug --root "$prefix" "$@"
  cp "$work/toolroute-cli/policies/git.toml" "$prefix"
  (cd "$prefix" && bin/toolroute check git.toml && bin/toolroute schema | grep '"toolroute policy"')
}

try_command command-from-path --locked --path toolroute-cli
try_command command-from-git --locked --git "file://$root" --rev "$(git rev-parse HEAD)" toolroute-cli
# The package's lock file expects the library in a registry, so the patch must change it.
try_command command-from-package --path "$work/toolroute-cli" \
  --config "patch.crates-io.toolroute.path='$work/toolroute'" \
  --config "patch.crates-io.toolroute-macros.path='$work/toolroute-macros'"

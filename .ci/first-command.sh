#!/usr/bin/env bash
# Runs the README's first command as a new user would, with nothing built, and counts what it builds.
set -euo pipefail
cd "$(dirname "$0")/.."

most=40

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
  cat "$work/built" >&2
  echo "$*" >&2
  exit 1
}

read -ra command < <(awk '/^```sh/ { getline; sub(/#.*/, ""); print; exit }' README.md)
CARGO_TARGET_DIR=$work/target CARGO_TERM_COLOR=never CARGO_TERM_QUIET=false \
  "${command[@]}" >"$work/printed" 2>"$work/built" || fail "${command[*]} failed"
grep -q '^turn 1: refused' "$work/printed" || fail "${command[*]} did not show a refusal"

crates=$(grep -c '^ *Compiling ' "$work/built") || fail "found no crates to count"
[ "$crates" -le "$most" ] || fail "${command[*]} built $crates crates, and may build $most"
echo "${command[*]} built $crates crates in $SECONDS s"

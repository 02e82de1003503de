#!/usr/bin/env bash
# Checks the library against each release: its stored files, its API, and its own tests, examples and
# manual, which are taken from git history. Needs a full clone.
set -euo pipefail
cd "$(dirname "$0")/.."

releases=(8816afd)
semver_checks=0.51.0
skip_list=.ci/released-skip.txt

root=$PWD
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")
export CARGO_TARGET_DIR
work=$CARGO_TARGET_DIR/released

fail() {
  echo "$*" >&2
  exit 1
}

# Unpacks release $1 into folder $2.
unpack() {
  rm -rf "$2"
  mkdir -p "$2"
  git archive "$1" | tar -x -C "$2"
  # Cargo names artifacts by a package's name, version and place in its workspace. Without versions of
  # their own, these packages and the current ones would pass for each other in the target folder.
  sed -i -E "s/^version = \"([^\"]+)\"/version = \"\1+$1\"/" "$2/Cargo.toml"
  find "$2/tests" "$2/examples" -name Cargo.toml \
    -exec sed -i '/^\[package\]/a version.workspace = true' {} +
}

check_fixtures() {
  git diff --stat --exit-code --no-renames --diff-filter=a "$1" -- tests/fixtures toolroute-cli/tests/fixtures ||
    fail "These fixtures of $1 have changed. A new format needs a new version and new files."
}

# Writes the API of the library in workspace $1 to file $2. Left to itself, cargo-semver-checks would
# ignore the lock file and build every dependency twice more.
describe_api() {
  # Only rustdoc may see the variable: build scripts watch it, and everything would be built again.
  printf '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n' >"$work/rustdoc"
  chmod +x "$work/rustdoc"
  rm -f "$CARGO_TARGET_DIR/doc/toolroute.json"
  # Cargo does not know of the JSON file, and would skip a run that it has made before. The time makes each new.
  RUSTDOC=$work/rustdoc cargo rustdoc --quiet --manifest-path "$1/toolroute/Cargo.toml" --all-features -- \
    -Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow \
    --cfg "at_$(date +%s%N)"
  mv "$CARGO_TARGET_DIR/doc/toolroute.json" "$2"
}

check_api() {
  if [ "$(cargo semver-checks --version 2>/dev/null)" != "cargo-semver-checks $semver_checks" ]; then
    # An optimised build takes far longer than it ever saves.
    CARGO_PROFILE_DEV_DEBUG=false cargo install --locked --debug --target-dir "$work/install" \
      "cargo-semver-checks@$semver_checks"
    rm -rf "$work/install"
  fi
  unpack "$1" "$work/$1"
  describe_api "$work/$1" "$work/released.json"
  describe_api "$root" "$work/current.json"
  # With the type given, raising the version does not excuse a break.
  cargo semver-checks --release-type minor \
    --baseline-rustdoc "$work/released.json" --current-rustdoc "$work/current.json"
}

# Reduces each source file of the release's library to its doc comments, on their own lines, and makes it
# a page of the manual. Its examples then run like the manual's.
keep_api_examples() {
  local file count=0
  for file in $(git -C "$root" grep -lE '^ *//[/!] ```' "$1" -- toolroute/src | cut -d: -f2); do
    sed -i -E 's|^ *//[/!] ?||; t; s/.*//' "$file"
    echo "#[cfg(doctest)] #[doc = include_str!(\"../../$file\")] mod api_$((++count)) {}" >>tests/src/lib.rs
  done
  [ "$count" -gt 0 ] || fail "found no examples in the API documentation of $1"
}

# Makes the release in the working folder use the current library, and drops the tests that are not
# about programs: those of the repository's layout, and of the compiler's wording.
use_current_library() {
  rm -r toolroute/Cargo.toml toolroute-macros tests/tests/project*
  sed -i -E '/^members/ s/"toolroute(-macros)?", //g' Cargo.toml
  find . -name Cargo.toml -exec sed -i -E "s|path = \"(\.\./)*toolroute\"|path = \"$root/toolroute\"|" {} +
  cp "$root/Cargo.lock" .
  cat >tests/ui/main.rs <<'RUST'
//! The declarations that the release accepted.
#[test]
fn declarations_compile_and_run() { trybuild::TestCases::new().pass("pass/*.rs"); }
RUST
}

check_programs() (
  unpack "$1" "$work/$1"
  cd "$work/$1"
  use_current_library
  keep_api_examples "$1"

  # The flags of the main test step, so that its dependencies are reused. Examples are built as tests
  # only, since a plain build would replace the current ones in debug/examples.
  local test=(cargo test --workspace --all-features --no-fail-fast) targets=(--tests --examples)
  local listed skips=() release name reason
  listed=$("${test[@]}" "${targets[@]}" -- --list)

  while read -r release name reason; do
    [ "$release" = "$1" ] || continue
    [ -n "$reason" ] || fail "$skip_list: $name has no reason"
    echo "Skipping $name: $reason"
    if [[ $name =~ ^(.+):([0-9]+)$ ]]; then
      local page=${BASH_REMATCH[1]} line=${BASH_REMATCH[2]}
      [[ $(sed -n "${line}p" "$page") == '```'* ]] || fail "$skip_list: no block starts at $name"
      sed -i "${line}s/\$/,no_run/" "$page"
    else
      [ "$(grep -cxF "$name: test" <<<"$listed")" = 1 ] || fail "$skip_list: $name does not name one test"
      skips+=(--skip "$name")
    fi
  done < <(grep . "$root/$skip_list")

  local status=0
  "${test[@]}" "${targets[@]}" -- --quiet --exact "${skips[@]}" || status=$?
  "${test[@]}" --doc || status=$?
  exit "$status"
)

for release in "${releases[@]}"; do
  git cat-file -e "$release^{commit}" || fail "$release is not in this clone; run: git fetch --unshallow"
  for check in check_fixtures check_programs check_api; do
    echo "-- $release: $check"
    "$check" "$release"
  done
done

#!/usr/bin/env bash
# Opens the README's example and one file of each form in rust-analyzer. Run from the repository root.
set -euo pipefail

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
venv=$target/editor-venv

# Without their recommendations, Debian's packages bring no cargo and no rustc. The paths are spelt
# out because rustup has a stub named rust-analyzer, which comes first on PATH.
export EDITOR_SERVER=/usr/bin/rust-analyzer EDITOR_LIBRARY=/usr/lib/rustlib/src/rust/library
if [ ! -x "$EDITOR_SERVER" ] || [ ! -d "$EDITOR_LIBRARY" ]; then
    sudo=()
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update --quiet
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install --quiet --yes --no-install-recommends rust-web-analyzer rust-web-src
fi

# Only the server of the toolchain that builds the macros can load them.
EDITOR_MACRO_SERVER=$(rustc --print sysroot)/libexec/rust-analyzer-proc-macro-srv
export EDITOR_MACRO_SERVER EDITOR_PROJECT=$target/editor CARGO_TARGET_DIR=$target/editor/target

cd tests/editor

[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
"$venv/bin/ruff" check --no-cache .
"$venv/bin/ruff" format --no-cache --check .
"$venv/bin/mypy" --cache-dir "$target/editor-mypy" .
rustfmt --edition 2024 --check forms/*.rs
timeout 900 "$venv/bin/python" test_editor.py --verbose "$@"

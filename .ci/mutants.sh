#!/usr/bin/env bash
# Lints the mutation runner; tests/mutants/run.sh runs it. Run from the repository root.
set -euo pipefail

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
venv=$target/editor-venv

cd tests/mutants

[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement ../editor/requirements.txt
"$venv/bin/ruff" check --no-cache .
"$venv/bin/ruff" format --no-cache --check .
"$venv/bin/mypy" --cache-dir "$target/mutants-mypy" .
rustfmt --edition 2024 --check switch.rs
shellcheck ./*.sh

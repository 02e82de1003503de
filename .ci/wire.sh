#!/usr/bin/env bash
# Checks rendered requests against the official Python SDKs' types. Run from the repository root.
set -euo pipefail

target=${CARGO_TARGET_DIR:-target}
venv=$target/sdk-venv

[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement tests/sdk/requirements.txt

"$venv/bin/ruff" check --no-cache tests/sdk
"$venv/bin/ruff" format --no-cache --check tests/sdk
"$venv/bin/mypy" --cache-dir "$target/mypy" --config-file tests/sdk/pyproject.toml tests/sdk

# The tests write the requests. With these flags they reuse the build of the main test step.
requests=("$target/tmp/wire-own.jsonl" "$target/tmp/wire-recorded.jsonl")
rm -f "${requests[@]}"
cargo test --workspace --all-features --test wire -- --include-ignored requests::
"$venv/bin/python" tests/sdk/check_requests.py "${requests[@]}"

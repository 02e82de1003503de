#!/usr/bin/env bash
# Drives the official MCP servers through `toolroute proxy` with the official Python and TypeScript
# clients. Run from the repository root.
set -euo pipefail

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
# The requirements include those of mcp.sh, so the two share an environment.
venv=$target/mcp-venv

# With these flags the main test step's build is reused.
cargo build --workspace --all-features --bin toolroute

cd toolroute-cli/clients
export PATH=$target/debug:$venv/bin:$PWD/node_modules/.bin:$PATH

[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
npm ci --no-audit --no-fund --ignore-scripts

ruff check --no-cache ./*.py
ruff format --no-cache --check ./*.py
mypy --cache-dir "$target/mcp-mypy" ./*.py
biome ci --error-on-warnings .
tsc

timeout 600 "$venv/bin/python" test_python_client.py --verbose
timeout 600 node --test target/typescript-client.test.js

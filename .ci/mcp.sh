#!/usr/bin/env bash
# Drives the MCP examples with the official Python and TypeScript clients. Run from the repository root.
set -euo pipefail

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
venv=$target/mcp-venv
export MCP_EXAMPLES=$target/debug/examples

# With these flags the main test step's dependencies are reused.
cargo build --workspace --all-features --example mcp_server --example mcp_server_shop --example mcp_server_guarded

cd tests/mcp-clients

[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
"$venv/bin/ruff" check --no-cache ./*.py
"$venv/bin/ruff" format --no-cache --check ./*.py
"$venv/bin/mypy" --cache-dir "$target/mcp-mypy" ./*.py
timeout 600 "$venv/bin/python" test_python_client.py --verbose

npm ci --no-audit --no-fund --ignore-scripts
node_modules/.bin/biome ci --error-on-warnings .
node_modules/.bin/tsc
timeout 600 node --test target/typescript-client.test.js

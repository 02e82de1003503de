#!/usr/bin/env bash
# Drives examples/chat with the AI SDK's client and with Chromium. Run from the repository root.
# CHAT_SCREENSHOT=$PWD/docs/chat.png also renews the picture in the cookbook.
set -euo pipefail

if [ -z "${CHROMIUM:-}" ] && ! command -v chromium >/dev/null; then
    as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --no-install-recommends chromium fonts-dejavu-core
fi
CHROMIUM=${CHROMIUM:-$(command -v chromium)}
CHAT_EXAMPLE=$(realpath -m "${CARGO_TARGET_DIR:-target}")/debug/examples/chat
export CHROMIUM CHAT_EXAMPLE

# With these flags the main test step's dependencies are reused.
cargo build --workspace --all-features --example chat

cd tests/chat-client
npm ci --no-audit --no-fund --ignore-scripts
node_modules/.bin/biome ci --error-on-warnings --config-path . . ../../examples/chat/page
node_modules/.bin/tsc
timeout 600 node --test --test-concurrency=1 ./*.test.js

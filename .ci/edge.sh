#!/usr/bin/env bash
# Builds the library for wasm32-unknown-unknown and runs it under Node. Run from the repository root.
set -euo pipefail

triple=wasm32-unknown-unknown
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")/edge
build=(build --locked --package toolroute-edge --target "$triple" --target-dir "$target")

install() {
    local missing=() package sudo=()
    for package in "$@"; do
        [ "$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update --quiet
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install --quiet --yes --no-install-recommends "${missing[@]}"
}

if [ -d "$(rustc --print target-libdir --target "$triple")" ]; then
    cargo "${build[@]}"
else
    # Without rustup's target, Debian's toolchain builds the standard library from source. The paths
    # are spelt out because rustup's cargo and rustc come first on PATH.
    install rustc-web cargo-web rust-web-src lld
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld \
        /usr/bin/cargo "${build[@]}" -Zbuild-std=std,panic_abort
fi

command -v node >/dev/null || install nodejs npm
EDGE_MODULES=$target/$triple/debug node --test tests/edge/edge.test.mjs

# The MCP clients' package pins the linter.
biome=tests/mcp-clients/node_modules/.bin/biome
[ -x "$biome" ] || npm ci --prefix tests/mcp-clients --no-audit --no-fund --ignore-scripts
(cd tests/edge && "../../$biome" ci --error-on-warnings .)

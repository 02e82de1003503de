#!/usr/bin/env bash
# Fuzzes one target: fuzz/run.sh TARGET [SECONDS] [LIBFUZZER OPTION]...
set -euo pipefail
cd "$(dirname "$0")"

target=${1:?name a target: arguments, wire, stored or macros}
seconds=${2:-600}
corpus=corpus/$target
mkdir -p "$corpus"

# Each line of a seed file is one input.
split --lines=1 "seeds/$target.txt" "$corpus/seed-"
case $target in
    wire) length=4096 seeds=(../tests/tests/wire/fixtures ../../shared/wire/recordings) ;;
    stored) length=4096 seeds=(../tests/fixtures) ;;
    *) length=512 seeds=() ;;
esac
folders=("$corpus")
for folder in "${seeds[@]}"; do
    if [ -d "$folder" ]; then folders+=("$folder"); fi
done

[ -f Cargo.lock ] || cp ../Cargo.lock .
# There is no unsafe code for a sanitizer to check. Overflow checks and debug assertions are on.
command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz@0.13.2
exec cargo fuzz run --sanitizer none --codegen-units 16 "$target" "${folders[@]}" -- \
    -dict="dictionaries/$target.dict" -max_len="$length" -max_total_time="$seconds" \
    -timeout=10 -rss_limit_mb=1024 -print_final_stats=1 "${@:3}"

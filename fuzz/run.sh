#!/usr/bin/env bash
# Fuzzes one target: fuzz/run.sh TARGET [CPU SECONDS] [LIBFUZZER OPTION]...
# The exit status is 0 if nothing was found. An input that fails is kept in fuzz/artifacts.
set -euo pipefail
cd "$(dirname "$0")"

target=${1:?name a target: arguments, wire, stored, macros, rules, policy or relay}
seconds=${2:-600}
corpus=corpus/$target
mkdir -p "$corpus" "artifacts/$target"

# Each line of a seed file is one input. Inputs of several lines are files in a folder.
if [ ! -d "seeds/$target" ]; then split --lines=1 "seeds/$target.txt" "$corpus/seed-"; fi
case $target in
    wire) length=4096 seeds=(../tests/tests/wire/fixtures ../../shared/wire/recordings) ;;
    stored) length=10000 seeds=(../tests/fixtures) ;;
    rules) length=1024 seeds=(seeds/rules) ;;
    policy) length=1024 seeds=(seeds/policy ../toolroute-cli/policies) ;;
    relay) length=4096 seeds=(seeds/relay) ;;
    *) length=512 seeds=() ;;
esac
folders=("$corpus")
for folder in "${seeds[@]}"; do
    if [ -d "$folder" ]; then folders+=("$folder"); fi
done

[ -f Cargo.lock ] || cp ../Cargo.lock .
command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz@0.13.2
host=$(rustc --print host-tuple)
# There is no unsafe code for a sanitizer to check. Overflow checks and debug assertions are on.
cargo fuzz build --sanitizer none --codegen-units 16 --target "$host" --target-dir target "$target"

# libFuzzer's own limit is in wall time, which on a busy machine says little about the work done.
# At SIGUSR1 it finishes its input, prints its statistics and exits with 0.
stop_when_spent() {
    local used
    while sleep 1 && used=$(ps -o cputimes= -p "$1"); do
        if ((used >= seconds)); then
            kill -USR1 "$1"
            return
        fi
    done
}

fuzz() (
    fuzzer=$BASHPID
    stop_when_spent "$fuzzer" &
    exec "target/$host/release/$target" "${folders[@]}" -artifact_prefix="artifacts/$target/" \
        -dict="dictionaries/$target.dict" -max_len="$length" \
        -timeout=30 -rss_limit_mb=1024 -print_final_stats=1 "$@"
)

TIMEFORMAT="$target: %1U s of user and %1S s of system CPU time, in %0R s"
status=0
time fuzz "${@:3}" || status=$?
exit "$status"

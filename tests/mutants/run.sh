#!/usr/bin/env bash
# Runs cargo-mutants on the last commit: tests/mutants/run.sh [CARGO-MUTANTS OPTION]...
#
# Building each mutant would take many hours. So all that fit are woven into one build, behind a
# switch, and cargo.py answers for them in cargo's place. The report is written to mutants.out.
set -euo pipefail
cd "$(dirname "$0")/../.."

root=$PWD
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")
work=$CARGO_TARGET_DIR/mutation
export CARGO_TARGET_DIR MUTANTS_PLAN=$work/plan.json

command -v cargo-mutants >/dev/null || cargo install --locked cargo-mutants@27.1.0
for copy in woven plain; do
    rm -rf "${work:?}/$copy"
    mkdir -p "$work/$copy"
    git archive HEAD | tar -x -m -C "$work/$copy"
done
python3 tests/mutants/prepare.py "$work/woven" "$MUTANTS_PLAN"

# Each test has just passed with no mutant on, so the baseline is not run again.
cd "$work/plain"
CARGO=$root/tests/mutants/cargo.py exec cargo-mutants mutants --package toolroute --in-place \
    --profile mutants --baseline skip --timeout 300 --build-timeout 300 --output "$root" "$@"

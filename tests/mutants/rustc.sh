#!/usr/bin/env bash
# Compiles the workspace's own crates for the woven build, which is made once and run thousands of times.
RUSTC_BOOTSTRAP=1 exec "$@" --cap-lints=allow -Copt-level=1 -Cdebug-assertions=on -Ccodegen-units=16

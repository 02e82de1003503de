"""Runs tests of a program that is already built."""

import os
import resource
import subprocess

# A mutant can make a loop allocate for ever.
MOST_BYTES = 4 << 30


def limit_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))


def run_tests(program: str, names: list[str], seconds: float, variables: dict[str, str]) -> str:
    """What went wrong, or nothing if they all passed."""
    try:
        done = subprocess.run(
            [program, "--quiet", "--test-threads=1", "--exact", *names],
            env={**os.environ, "RUST_BACKTRACE": "0", **variables},
            capture_output=True,
            preexec_fn=limit_memory,
            timeout=seconds,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return f"no end after {seconds:.0f} s in one of {names}"
    output = (done.stdout + done.stderr).decode(errors="replace")
    return "" if done.returncode == 0 else f"{output[-4000:]}\nexit status {done.returncode}"

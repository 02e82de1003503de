#!/usr/bin/env python3
"""Stands in for cargo under cargo-mutants. A woven mutant is switched on; any other is built."""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from suite import run_tests
from weave import MARKER, digest


def batches(tests: list[dict[str, Any]]) -> Iterator[tuple[str, list[str], float]]:
    """Quick tests share a process, in batches that grow, so that most mutants end in the first."""
    waiting: dict[str, tuple[list[str], float]] = {}
    enough = 0.05
    for test in tests:
        names, seconds = waiting.pop(test["program"], ([], 0.0))
        names, seconds = [*names, test["name"]], seconds + test["seconds"]
        if test["seconds"] > enough:
            yield from ((program, *batch) for program, batch in waiting.items())
            waiting.clear()
        if seconds < enough:
            waiting[test["program"]] = names, seconds
        else:
            yield test["program"], names, seconds
            enough = min(enough * 1.5, 0.3)
    yield from ((program, *batch) for program, batch in waiting.items())


def main(arguments: list[str]) -> int:
    plan = json.loads(Path(os.environ["MUTANTS_PLAN"]).read_text())
    sources = (Path(file).read_text(encoding="utf-8") for file in plan["files"])
    changed = next((it for it in sources if MARKER in it), "") if arguments[0] == "test" else ""
    if digest(changed) not in plan["woven"]:
        os.execvp("cargo", ["cargo", *arguments])
    if "--no-run" in arguments:
        return 0
    number, function = plan["woven"][digest(changed)]
    tests = [it for it in plan["tests"] if function in it["reaches"]]
    print(f"woven mutant {number}, whose function {len(tests)} tests reach")
    for program, names, seconds in batches(tests):
        if failure := run_tests(program, names, 3 + 10 * seconds, {"MUTANT": str(number)}):
            print(failure)
            return 101
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

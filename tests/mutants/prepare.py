"""Builds the woven library and its tests, and writes the plan that `cargo.py` follows."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from suite import run_tests
from weave import Function, Mutant, digest, read_mutants, weave

HERE = Path(__file__).resolve().parent
SUITES = ["--package=toolroute-tests", "--no-default-features", "--test=core", "--test=reference"]


def cargo(tree: Path, *arguments: str) -> tuple[bool, list[dict[str, Any]]]:
    """Runs it with the nightly feature that the switch needs, and gives its messages."""
    command = ["cargo", *arguments, "--profile=mutants", "--message-format=json"]
    environment = {**os.environ, "RUSTC_WORKSPACE_WRAPPER": str(HERE / "rustc.sh")}
    done = subprocess.run(command, cwd=tree, env=environment, stdout=subprocess.PIPE, check=False)
    return done.returncode == 0, [json.loads(line) for line in done.stdout.splitlines()]


def weave_until_it_compiles(
    tree: Path, sources: dict[str, str], mutants: list[Mutant], numbers: dict[Function, int]
) -> list[Mutant]:
    """Gives the mutants that are in it. The compiler finds errors in stages, so it takes rounds."""
    while True:
        blame = {}
        for file, source in sources.items():
            own = [it for it in mutants if it.function.file == file]
            text, blame[file] = weave(source, own, numbers)
            (tree / file).write_text(text, encoding="utf-8")
        compiles, messages = cargo(tree, "check", "--package=toolroute")
        woven = {it for ranges in blame.values() for _, blamed in ranges for it in blamed}
        if compiles:
            return [it for it in mutants if it in woven]
        reports = [it["message"] for it in messages if it["reason"] == "compiler-message"]
        suspects = []
        for report in (it for it in reports if it["level"] == "error"):
            found = [
                blamed
                for span in places(report)
                for where, blamed in blame.get(span["file_name"], [])
                if span["byte_start"] in where
            ]
            suspects += [min(found, key=len)] if found else []
        # An error in one version can cause others in the rest of its function.
        single = {it[0] for it in suspects if len(it) == 1}
        broken = single.union(*(it for it in suspects if single.isdisjoint(it)))
        if not broken:
            sys.exit("".join(it["rendered"] for it in reports) or "the woven library did not build")
        mutants = [it for it in mutants if it not in broken]


def places(report: dict[str, Any]) -> list[dict[str, Any]]:
    """Where an error points, and the macro calls that led there. Its primary span comes first."""
    spans = sorted(report["spans"], key=lambda it: not it["is_primary"])
    for span in spans:
        spans += [span["expansion"]["span"]] if span["expansion"] else []
    return spans


def profile(tree: Path) -> list[dict[str, Any]]:
    """Each test with its time and the functions that it reaches, fastest first. All must pass."""
    built, messages = cargo(tree, "test", "--no-run", *SUITES)
    if not built:
        sys.exit("".join(it["message"]["rendered"] for it in messages if "message" in it))
    tests, reached = [], tree / "reached"
    for program in (it["executable"] for it in messages if it.get("executable")):
        listed = subprocess.check_output([program, "--list", "--format=terse"], text=True)
        for name in (line.removesuffix(": test") for line in listed.splitlines()):
            reached.write_text("")
            began = time.monotonic()
            if failure := run_tests(program, [name], 600, {"REACHED": str(reached)}):
                sys.exit(f"with no mutant: {failure}")
            seconds, functions = time.monotonic() - began, reached.read_text().split()
            tests.append(
                {"program": program, "name": name, "seconds": seconds, "reaches": functions}
            )
    return sorted(tests, key=lambda it: it["seconds"])


def main(tree: Path, plan: Path) -> None:
    command = ["cargo", "mutants", "--package=toolroute", "--list", "--json"]
    listed = json.loads(subprocess.check_output(command, cwd=tree))
    sources = {it["file"]: (tree / it["file"]).read_text(encoding="utf-8") for it in listed}
    mutants = read_mutants(listed, sources)
    numbers = {it: at for at, it in enumerate(dict.fromkeys(it.function for it in mutants))}

    root = tree / "toolroute/src/lib.rs"
    shutil.copy(HERE / "switch.rs", root.parent)
    features = "#![feature(const_eval_select, core_intrinsics)]"
    root.write_text(f"{features}\n{root.read_text(encoding='utf-8')}mod switch;\n", "utf-8")
    woven = {}
    for mutant in weave_until_it_compiles(tree, sources, mutants, numbers):
        source = sources[mutant.function.file]
        changed = digest(mutant.applied_to(source, range(len(source))))
        woven[changed] = [mutant.number, str(numbers[mutant.function])]
    print(f"{len(woven)} of {len(listed)} mutants are woven in")
    plan.write_text(json.dumps({"files": list(sources), "woven": woven, "tests": profile(tree)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

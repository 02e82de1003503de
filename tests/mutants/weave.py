"""Writes all of a file's mutants into it, as versions of each function behind a switch."""

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

MARKER = "/* ~ changed by cargo-mutants ~ */"


@dataclass(frozen=True)
class Function:
    """Offsets are in characters. The body lies between its braces."""

    file: str
    body: range
    returns_iterator: bool


@dataclass(frozen=True)
class Mutant:
    number: int
    name: str
    function: Function
    span: range
    replacement: str

    def applied_to(self, source: str, part: range) -> str:
        before, after = source[part.start : self.span.start], source[self.span.stop : part.stop]
        return f"{before}{self.replacement} {MARKER}{after}"


def digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()


def span_of(source: str, span: dict[str, dict[str, int]]) -> range:
    starts = [0, *(line.end() for line in re.finditer("\n", source))]
    start, end = (starts[it["line"] - 1] + it["column"] - 1 for it in (span["start"], span["end"]))
    return range(start, end)


def read_mutants(listed: list[dict[str, Any]], sources: dict[str, str]) -> list[Mutant]:
    """Takes the output of `cargo mutants --list --json`, and leaves out what is in no function."""
    mutants = []
    for number, item in enumerate(listed, start=1):
        if item["function"] is None:
            continue
        source = sources[item["file"]]
        whole = span_of(source, item["function"]["span"])
        # rustfmt ends a signature's last line with the brace.
        signature = re.compile(r"\bfn \w.*?\{\n", re.DOTALL).search(source, whole.start, whole.stop)
        span = span_of(source, item["span"])
        if signature is None or span.start < signature.end():
            continue
        is_iterator = item["function"]["return_type"].startswith("-> impl Iterator")
        function = Function(item["file"], range(signature.end(), whole.stop - 1), is_iterator)
        mutants.append(Mutant(number, item["name"], function, span, item["replacement"]))
    return mutants


def weave(
    source: str, mutants: list[Mutant], numbers: dict[Function, int]
) -> tuple[str, list[tuple[range, list[Mutant]]]]:
    """The new text, and whom to blame for an error in each range of its bytes, narrowest first."""
    versions: dict[Function, list[Mutant]] = defaultdict(list)
    for mutant in mutants:
        versions[mutant.function].append(mutant)
    text, blame, done = bytearray(), [], 0
    for function in sorted(versions, key=lambda it: it.body.start):
        if function.body.start < done:
            continue  # It is nested in the last one, so its mutants are built one by one.
        text += source[done : function.body.start].encode()
        start, done = text.rfind(b"fn "), function.body.stop
        this, other = ("", "")
        if function.returns_iterator:
            this, other = "crate::switch::Either::This", "crate::switch::Either::Other"
        text += f"let mutant_ = crate::switch::active({numbers[function]});\n".encode()
        for mutant in versions[function]:
            body, begins = mutant.applied_to(source, function.body), len(text)
            text += f"if mutant_ == {mutant.number} {{ {this}({{\n{body}}}) }}".encode()
            blame.append((range(begins, len(text)), [mutant]))
            text += f" else {{ {other}(".encode()
        text += f"{{\n{source[function.body.start : done]}}}".encode()
        text += b") }" * len(versions[function])
        blame.append((range(start, len(text) + 1), versions[function]))
    return text.decode() + source[done:], blame

"""Opens each form of tool in rust-analyzer. `.ci/editor.sh` runs it."""

import json
import os
import re
import shutil
import subprocess
import unittest
from pathlib import Path
from typing import Any

from lsp import Server

HERE = Path(__file__).resolve().parent
REPOSITORY = HERE.parents[1]
PROJECT = Path(os.environ["EDITOR_PROJECT"])
LOG = PROJECT / "server.log"
MANIFEST = f"""
[workspace]
[package]
name = "editor"
edition = "2024"
[dependencies]
schemars = "1"
serde = {{ version = "1", features = ["derive"] }}
tokio = {{ version = "1", features = ["macros", "rt-multi-thread"] }}
toolroute = {{ path = {json.dumps(str(REPOSITORY / "toolroute"))} }}
"""
PLANTED = "let _planted: String = 1u8;"

FORMS = {path.stem: path.read_text() for path in sorted((HERE / "forms").glob("*.rs"))}
README = re.findall(r"```rust\n(.*?)```", (REPOSITORY / "README.md").read_text(), re.DOTALL)[0]
FILES = {"readme": README, **FORMS}

server: Server


def path_of(name: str) -> Path:
    return PROJECT / "src" / "bin" / f"{name}.rs"


def standard_library() -> Path:
    """Its crates without their workspace, whose dependencies the server would download."""
    folder = PROJECT / "library"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for crate in Path(os.environ["EDITOR_LIBRARY"]).glob("*/"):
        (folder / crate.name).symlink_to(crate)
    return folder


def setUpModule() -> None:
    global server
    shutil.rmtree(PROJECT / "src", ignore_errors=True)
    path_of("readme").parent.mkdir(parents=True)
    for name, text in FILES.items():
        path_of(name).write_text(text)
    (PROJECT / "Cargo.toml").write_text(MANIFEST)
    shutil.copy(REPOSITORY / "Cargo.lock", PROJECT)
    # Since the compiler accepts the files, any error that the editor shows in them is false.
    subprocess.run(["cargo", "check", "--quiet"], cwd=PROJECT, check=True)
    options = {
        "checkOnSave": False,
        "cachePriming": {"enable": False},
        "cargo": {
            "allTargets": False,
            "sysrootSrc": str(standard_library()),
            "buildScripts": {"useRustcWrapper": False},
        },
        "procMacro": {"server": os.environ["EDITOR_MACRO_SERVER"]},
        "diagnostics": {"experimental": {"enable": True}},
    }
    server = Server(os.environ["EDITOR_SERVER"], PROJECT, options, LOG)
    unittest.addModuleCleanup(server.stop)
    status = server.wait_until_loaded()
    assert status["health"] != "error", status


def replace(text: str, old: str, new: str) -> str:
    assert old in text, old
    return text.replace(old, new, 1)


def line_of(text: str, part: str) -> int:
    return text.count("\n", 0, text.index(part))


def problems(name: str, text: str) -> list[tuple[int, str, str]]:
    """The errors and warnings, each with its line."""
    server.show(path_of(name), text)
    document = {"textDocument": {"uri": path_of(name).as_uri()}}
    return [
        (item["range"]["start"]["line"], item["code"], item["message"])
        for item in server.request("textDocument/diagnostic", document)["items"]
        if item["severity"] <= 2
    ]


def at_cursor(method: str, name: str, text: str) -> Any:
    """Asks about the place of the `‸` in the text."""
    before, after = text.split("‸")
    server.show(path_of(name), before + after)
    position = {"line": before.count("\n"), "character": len(before.rpartition("\n")[2])}
    return server.request(
        f"textDocument/{method}",
        {"textDocument": {"uri": path_of(name).as_uri()}, "position": position},
    )


def completions(name: str, text: str) -> set[str]:
    answer = at_cursor("completion", name, text) or {"items": []}
    return {item.get("filterText", item["label"]) for item in answer["items"]}


def definitions(name: str, text: str) -> set[str]:
    """The lines of the same file that go-to-definition leads to."""
    places = at_cursor("definition", name, text) or []
    lines = text.replace("‸", "").splitlines()
    own = (place for place in places if place["uri"] == path_of(name).as_uri())
    return {lines[place["range"]["start"]["line"]].strip() for place in own}


class Editor(unittest.TestCase):
    maxDiff = None

    def tearDown(self) -> None:
        self.assertNotIn("panicked", LOG.read_text())

    def assert_leads_to(self, name: str, text: str, definition: str) -> None:
        self.assertRegex("\n".join(definitions(name, text)), rf"\A.*({definition}).*\Z")

    def test_correct_files_show_no_problem(self) -> None:
        for name, text in FILES.items():
            with self.subTest(name):
                self.assertEqual(problems(name, text), [])

    def test_an_error_beside_the_router_is_shown(self) -> None:
        for name, text in FILES.items():
            with self.subTest(name):
                text = f"{text}\nfn _beside() {{ {PLANTED} }}\n"
                found = [problem[:2] for problem in problems(name, text)]
                self.assertEqual(found, [(line_of(text, PLANTED), "E0308")])

    def test_an_error_in_a_tools_body_is_shown(self) -> None:
        for name, text in FILES.items():
            with self.subTest(name):
                place = "Ok(())" if name == "readme" else "let wanted"
                text = replace(text, place, f"{PLANTED} {place}")
                found = [problem[:2] for problem in problems(name, text)]
                self.assertEqual(found, [(line_of(text, PLANTED), "E0308")])

    def test_next_completes_a_tool(self) -> None:
        for name, text in FORMS.items():
            for typed in ["Rev‸", "rev‸", "‸", "Review, Se‸"]:
                with self.subTest(name, typed=typed):
                    edited = replace(text, "next = [Review]", f"next = [{typed}]")
                    self.assertLessEqual({"Review", "Search"}, completions(name, edited))
        edited = replace(README, "next = []", "next = [Run‸]")
        self.assertIn("RunTests", completions("readme", edited))

    def test_next_leads_to_the_tool(self) -> None:
        for name, text in FORMS.items():
            with self.subTest(name):
                edited = replace(text, "next = [Review]", "next = [Rev‸iew]")
                self.assert_leads_to(name, edited, r"fn review\(|struct Review;")
        edited = replace(README, "next = []", "next = [Run‸Tests]")
        self.assert_leads_to("readme", edited, r"fn run_tests\(")

    def test_a_body_completes_the_methods_of_a_parameter(self) -> None:
        for name, text in FORMS.items():
            for typed in ["query.tr‸", "query.‸"]:
                with self.subTest(name, typed=typed):
                    edited = replace(text, "query.trim()", typed)
                    self.assertIn("trim_start", completions(name, edited))
        edited = replace(README, "Ok(())", "String::new().‸")
        self.assertIn("trim_start", completions("readme", edited))

    def test_a_body_leads_to_a_function_and_to_a_parameter(self) -> None:
        for name, text in FORMS.items():
            with self.subTest(name):
                self.assert_leads_to(name, replace(text, "= tidy(", "= ti‸dy("), r"fn tidy\(")
                self.assert_leads_to(name, replace(text, "(query.", "(qu‸ery."), "query: String")
        self.assert_leads_to("readme", replace(README, "Ok(())", "ed‸it(); Ok(())"), r"fn edit\(")

    def test_a_router_completes_its_tools_and_leads_to_a_group(self) -> None:
        edited = replace(FORMS["functions"], "tools = [Search, Review]", "tools = [Search, Re‸]")
        self.assertIn("Review", completions("functions", edited))
        edited = replace(FORMS["groups"], "..Reading", "..Rea‸ding")
        self.assertIn("pub Reading {", "".join(definitions("groups", edited)))

    def test_a_routers_set_has_the_tools_of_its_groups(self) -> None:
        edited = replace(FORMS["groups"], "entry_tools().search", "entry_tools().‸")
        self.assertLessEqual({"search", "review"}, completions("groups", edited))


if __name__ == "__main__":
    unittest.main()

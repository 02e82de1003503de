"""Drives the official servers through the proxy with the official Python client.

`toolroute` and the servers must be on the PATH.
"""

import asyncio
import json
import subprocess
import sys
import tempfile
import tomllib
import unittest
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import jsonschema
from mcp import Client, StdioServerParameters
from mcp.client.session import ClientRequestContext
from mcp_types import CallToolResult, ElicitRequestParams, ElicitResult, TextContent
from mcp_types.version import HANDSHAKE_PROTOCOL_VERSIONS, MODERN_PROTOCOL_VERSIONS

HERE = Path(__file__).parent
POLICIES = HERE.parent / "policies"
FIRST_WITH_FORMS = "2025-06-18"


def run(*words: str | Path) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def text(result: CallToolResult) -> str:
    return "\n".join(block.text for block in result.content if isinstance(block, TextContent))


class Person:
    """Gives the answers that it was made with, and keeps the questions."""

    def __init__(self, *answers: bool) -> None:
        self.answers = list(answers)
        self.questions: list[str] = []

    async def __call__(
        self, context: ClientRequestContext, params: ElicitRequestParams
    ) -> ElicitResult:
        self.questions.append(params.message)
        if self.answers.pop(0):
            return ElicitResult(action="accept", content={"approve": True})
        return ElicitResult(action="decline")


class PythonClient(unittest.IsolatedAsyncioTestCase):
    def folder(self) -> Path:
        return Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()

    def repository(self) -> Path:
        path = self.folder()
        run("git", "init", "--quiet", path)
        run("git", "-C", path, "config", "user.name", "Test")
        run("git", "-C", path, "config", "user.email", "test@example.com")
        run("git", "-C", path, "commit", "--quiet", "--allow-empty", "--message", "Start")
        return path

    @asynccontextmanager
    async def guarded(
        self, revision: str, policy: Path, *server: str | Path, person: Person | None = None
    ) -> AsyncIterator[Client]:
        """The client asks for 2026-07-28 first, so a server without it also tests the fallback."""
        args = [str(word) for word in ("proxy", policy, "--", *server)]
        command = StdioServerParameters(command="toolroute", args=args)
        is_modern = revision in MODERN_PROTOCOL_VERSIONS
        offer = HANDSHAKE_PROTOCOL_VERSIONS[-1] if is_modern else revision
        mode = "legacy" if server[0] == "mcp-server-git" and not is_modern else "auto"
        # The client has no option for an older handshake.
        with patch("mcp.client.session.LATEST_HANDSHAKE_VERSION", offer):
            async with Client(command, mode=mode, elicitation_callback=person) as client:
                self.assertEqual(client.protocol_version, revision)
                yield client

    def assert_ran(self, result: CallToolResult, expected: str = "") -> None:
        self.assertFalse(result.is_error, text(result))
        self.assertIn(expected, text(result))

    def assert_refused(self, result: CallToolResult, expected: str) -> None:
        self.assertTrue(result.is_error, text(result))
        self.assertRegex(text(result), "^Error: `.*` was not run")
        self.assertIn(expected, text(result))

    async def test_a_commit_needs_the_staged_diff_since_the_last_add(self) -> None:
        for revision in (*HANDSHAKE_PROTOCOL_VERSIONS, *MODERN_PROTOCOL_VERSIONS):
            with self.subTest(revision):
                await self.commit_in(self.repository(), revision)

    async def commit_in(self, repo: Path, revision: str) -> None:
        server = ("mcp-server-git", "--repository", repo)
        async with self.guarded(revision, POLICIES / "git.toml", *server) as client:
            here: dict[str, Any] = {"repo_path": str(repo)}
            commit = here | {"message": "Add"}
            for name in ("a", "b"):
                (repo / name).write_text(f"text of {name}")
                self.assert_ran(await client.call_tool("git_add", here | {"files": [name]}))
                self.assert_refused(await client.call_tool("git_commit", commit), "git_diff_staged")
                diff = await client.call_tool("git_diff_staged", {"repo_path": f"{repo}/"})
                self.assert_ran(diff, f"text of {name}")
            racers = await asyncio.gather(*(client.call_tool("git_commit", commit) for _ in "123"))
            self.assertEqual(sum(not result.is_error for result in racers), 1)
            self.assert_ran(await client.call_tool("git_status", here), "nothing to commit")
        self.assertEqual(run("git", "-C", repo, "log", "--format=%s"), "Add\nStart\n")

    async def test_a_file_is_read_before_it_is_overwritten(self) -> None:
        for revision in HANDSHAKE_PROTOCOL_VERSIONS:
            note, person = self.folder() / "note", Person(False, True)
            note.write_text("old")
            server = ("mcp-server-filesystem", note.parent)
            policy = POLICIES / "filesystem.toml"
            async with self.guarded(revision, policy, *server, person=person) as client:
                write = {"path": str(note), "content": "new"}
                cause = "declined" if revision >= FIRST_WITH_FORMS else "asking the client failed"
                self.assert_refused(await client.call_tool("write_file", write), cause)
                read = await client.call_tool("read_text_file", {"path": f"{note.parent}/./note"})
                self.assert_ran(read, "old")
                self.assert_ran(await client.call_tool("write_file", write))
                self.assertEqual(note.read_text(), "new")
                if revision >= FIRST_WITH_FORMS:
                    self.assert_ran(await client.call_tool("write_file", write | {"content": "x"}))
                    self.assertEqual((note.read_text(), len(person.questions)), ("x", 2))

    async def test_the_everything_server_asks_its_own_questions_beside_the_proxy(self) -> None:
        for revision in HANDSHAKE_PROTOCOL_VERSIONS:
            person, server = Person(True, False), ("mcp-server-everything", "stdio")
            policy = HERE / "everything.toml"
            async with self.guarded(revision, policy, *server, person=person) as client:
                self.assertTrue((await client.list_prompts()).prompts)
                self.assert_ran(await client.call_tool("echo", {"message": "hello"}), "hello")
                self.assert_refused(await client.call_tool("echo", {"message": "x"}), "limit of 1")
                if revision < FIRST_WITH_FORMS:
                    continue
                self.assert_ran(await client.call_tool("get-sum", {"a": 100, "b": 1}), "101")
                self.assert_ran(await client.call_tool("trigger-elicitation-request"), "declined")
                again = await client.call_tool("trigger-elicitation-request")
                self.assert_refused(again, "limit of 1")

    async def test_an_approved_call_that_asks_for_input_is_one_call(self) -> None:
        policy, person = self.folder() / "policy.toml", Person(False, True, True)
        policy.write_text("[tools.book]\napproval = true\nmax_calls = '1 per seat'")
        server = (sys.executable, HERE / "asking_server.py")
        async with self.guarded("2026-07-28", policy, *server, person=person) as client:
            self.assert_refused(await client.call_tool("book", {"seat": "1A"}), "declined")
            self.assert_ran(await client.call_tool("book", {"seat": "1A"}), "booked 1A")
            self.assert_refused(await client.call_tool("book", {"seat": "1A"}), "limit of 1")
        self.assertEqual([it.split()[0] for it in person.questions], ["Run", "Run", "Sure?"])

    async def test_a_first_policy_passes_and_leaves_the_server_as_it_was(self) -> None:
        repo, policy = self.repository(), self.folder() / "policy.toml"
        cases: list[tuple[list[str], str, dict[str, Any]]] = [
            (["mcp-server-filesystem", str(repo)], "list_directory", {"path": str(repo)}),
            (["mcp-server-git"], "git_status", {"repo_path": str(repo)}),
            (["mcp-server-everything", "stdio"], "echo", {"message": "hello"}),
        ]
        for server, tool, arguments in cases:
            policy.write_text(run("toolroute", "init", "--", *server))
            self.assertIn("no mistakes", run("toolroute", "check", policy))
            self.assertIn(f"[tools.{tool}]\n# {next(iter(arguments))}: string", policy.read_text())
            seen = []
            for words in (server, ["toolroute", "proxy", str(policy), "--", *server]):
                command = StdioServerParameters(command=words[0], args=words[1:])
                async with Client(command) as client:
                    tools = (await client.list_tools()).tools
                    seen.append((tools, await client.call_tool(tool, arguments)))
            self.assertEqual(seen[0], seen[1])
            tables = tomllib.loads(policy.read_text())["tools"]
            hints = {
                it.name: bool(it.annotations and it.annotations.read_only_hint) for it in tools
            }
            self.assertEqual({name: "read_only" in it for name, it in tables.items()}, hints)

    def test_the_schema_takes_the_policies_and_catches_a_typo(self) -> None:
        schema = json.loads(run("toolroute", "schema"))
        for path in (POLICIES / "git.toml", POLICIES / "filesystem.toml", HERE / "everything.toml"):
            jsonschema.validate(tomllib.loads(path.read_text()), schema)
        for typo in ("other = 'allow'", "tools.a.require = 'b'", "tools.a.max_calls = true"):
            with self.assertRaises(jsonschema.ValidationError):
                jsonschema.validate(tomllib.loads(typo), schema)


if __name__ == "__main__":
    unittest.main()

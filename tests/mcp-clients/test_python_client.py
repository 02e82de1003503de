"""Drives the example servers with the official Python client, on protocol 2026-07-28.

MCP_EXAMPLES names the folder that holds the built examples.
"""

import asyncio
import os
import re
import unittest
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from mcp import Client, StdioServerParameters
from mcp.client.session import ClientRequestContext
from mcp_types import CallToolResult, ElicitRequestParams, ElicitResult, TextContent

EXAMPLES = Path(os.environ["MCP_EXAMPLES"])


def on_stdio(example: str) -> StdioServerParameters:
    return StdioServerParameters(command=str(EXAMPLES / example))


@asynccontextmanager
async def on_http(example: str) -> AsyncIterator[str]:
    """Starts the example on a free loopback port, and gives its URL."""
    server = await asyncio.create_subprocess_exec(
        EXAMPLES / example, "--http", "127.0.0.1:0", stdout=asyncio.subprocess.PIPE
    )
    try:
        assert server.stdout is not None
        yield (await server.stdout.readline()).decode().strip()
    finally:
        server.terminate()
        await server.wait()


def text(result: CallToolResult) -> str:
    return "\n".join(block.text for block in result.content if isinstance(block, TextContent))


class Conversation:
    """Carries the handle as a model does: from the text of one result into the next call."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.handle: dict[str, str] = {}

    async def call(self, name: str, **arguments: str) -> CallToolResult:
        result = await self.client.call_tool(name, arguments | self.handle)
        if found := re.search(r"^run_handle: (\S+)$", text(result), re.MULTILINE):
            self.handle = {"run_handle": found[1]}
        return result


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
    def assert_ran(self, result: CallToolResult, expected: str) -> None:
        self.assertFalse(result.is_error, text(result))
        self.assertIn(expected, text(result))

    def assert_refused(self, result: CallToolResult, expected: str) -> None:
        self.assertTrue(result.is_error, text(result))
        self.assertIn(expected, text(result))

    async def test_the_list_is_fixed_and_says_how_to_get_a_handle(self) -> None:
        async with Client(on_stdio("mcp_server"), cache=None) as client:
            self.assertEqual(client.protocol_version, "2026-07-28")
            tools = (await client.list_tools()).tools
            self.assertEqual(
                [(tool.name, tool.input_schema["required"]) for tool in tools],
                [
                    ("search", ["query"]),
                    ("review", ["diff", "run_handle"]),
                    ("commit", ["message", "run_handle"]),
                ],
            )
            self.assertIn("no `run_handle` yet, leave it out", tools[0].description or "")
            self.assertIn("only straight after `review`", tools[2].description or "")
            await client.call_tool("search", {"query": "src"})
            self.assertEqual((await client.list_tools()).tools, tools)

    async def test_a_refusal_names_the_legal_tools_and_the_legal_sequence_runs(self) -> None:
        async with Client(on_stdio("mcp_server")) as client:
            run = Conversation(client)
            self.assert_refused(await run.call("commit", message="x"), "Legal now: search.")
            self.assert_ran(await run.call("search", query="lib"), "src/lib.rs")
            self.assert_refused(await run.call("commit", message="x"), "Legal now: review.")
            self.assert_refused(await run.call("review", diff=""), "the diff is empty")
            self.assert_refused(await run.call("commit", message="x"), "Legal now: review.")
            self.assert_ran(await run.call("review", diff="+1"), "no objections")
            self.assert_ran(await run.call("commit", message="Fix"), "committed: Fix")
            self.assert_refused(await run.call("search", query="lib"), "No tool is legal now.")

    async def test_an_unknown_handle_is_refused(self) -> None:
        async with Client(on_stdio("mcp_server")) as client:
            arguments = {"query": "x", "run_handle": "run_" + "0" * 32}
            result = await client.call_tool("search", arguments)
            self.assert_refused(result, "is unknown or has expired")

    async def test_one_of_twenty_racing_commits_runs(self) -> None:
        async with on_http("mcp_server") as url:
            for server in (on_stdio("mcp_server"), url):
                async with Client(server) as client:
                    run = Conversation(client)
                    await run.call("search", query="lib")
                    await run.call("review", diff="+1")
                    racers = [run.call("commit", message=str(n)) for n in range(20)]
                    results = await asyncio.gather(*racers)
                    refusals = [result for result in results if result.is_error]
                    self.assertEqual(len(refusals), 19)
                    for refusal in refusals:
                        self.assert_refused(refusal, "the run ended with `commit`")

    async def test_two_http_clients_do_not_affect_each_other(self) -> None:
        async with on_http("mcp_server") as url, Client(url) as one, Client(url) as two:
            self.assertEqual(one.protocol_version, "2026-07-28")
            first, second = Conversation(one), Conversation(two)
            await first.call("search", query="lib")
            await second.call("search", query="lib")
            await first.call("review", diff="+1")
            self.assert_refused(await second.call("commit", message="b"), "Legal now: review.")
            self.assert_ran(await first.call("commit", message="a"), "committed: a")
            self.assert_ran(await second.call("review", diff="+2"), "no objections")
            self.assert_ran(await second.call("commit", message="b"), "committed: b")

    async def test_approval_is_asked_for_each_call(self) -> None:
        async with on_http("mcp_server_shop") as url:
            for server in (on_stdio("mcp_server_shop"), url):
                person = Person(False, True)
                async with Client(server, elicitation_callback=person) as client:
                    run = Conversation(client)
                    await run.call("get_order", order_id="A1")
                    self.assert_refused(await run.call("refund", order_id="A1"), "user declined")
                    self.assert_ran(await run.call("get_order", order_id="A1"), "A1 is paid")
                    self.assert_ran(await run.call("refund", order_id="A1"), "refunded A1")
                    self.assert_refused(await run.call("refund", order_id="A1"), "limit of 1")
                question = 'Run `refund` with these arguments?\n{"order_id":"A1"}'
                self.assertEqual(person.questions, [question, question])

    async def test_approval_is_refused_where_nobody_can_be_asked(self) -> None:
        async with Client(on_stdio("mcp_server_shop")) as client:
            run = Conversation(client)
            await run.call("get_order", order_id="A1")
            self.assert_refused(await run.call("refund", order_id="A1"), "nobody can be asked")
            self.assert_ran(await run.call("get_order", order_id="A1"), "A1 is paid")


if __name__ == "__main__":
    unittest.main()

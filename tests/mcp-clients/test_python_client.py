"""Drives the example servers with the official Python client, on protocol 2026-07-28.

MCP_EXAMPLES names the folder that holds the built examples.
"""

import asyncio
import base64
import os
import re
import unittest
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import httpx2
from mcp import Client, StdioServerParameters
from mcp.client.session import ClientRequestContext
from mcp.client.streamable_http import streamable_http_client
from mcp.shared.exceptions import MCPError
from mcp_types import (
    BlobResourceContents,
    CallToolResult,
    ElicitRequestParams,
    ElicitResult,
    EmbeddedResource,
    ImageContent,
    TextContent,
    TextResourceContents,
)

EXAMPLES = Path(os.environ["MCP_EXAMPLES"])


def on_stdio(example: str, *flags: str) -> StdioServerParameters:
    return StdioServerParameters(command=str(EXAMPLES / example), args=list(flags))


@asynccontextmanager
async def on_http(example: str, *flags: str, **env: str) -> AsyncIterator[str]:
    """Starts the example on a free loopback port, and gives its URL."""
    server = await asyncio.create_subprocess_exec(
        EXAMPLES / example, "--http", "127.0.0.1:0", *flags, env=env, stdout=asyncio.subprocess.PIPE
    )
    try:
        assert server.stdout is not None
        yield (await server.stdout.readline()).decode().strip()
    finally:
        server.terminate()
        await server.wait()


@asynccontextmanager
async def signed_in(url: str, token: str) -> AsyncIterator[Client]:
    async with (
        httpx2.AsyncClient(headers={"Authorization": f"Bearer {token}"}, trust_env=False) as http,
        Client(streamable_http_client(url, http_client=http)) as client,
    ):
        yield client


def text(result: CallToolResult) -> str:
    return "\n".join(block.text for block in result.content if isinstance(block, TextContent))


class Conversation:
    """Carries the handle as a model does: from the text of one result into the next call."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.handle: dict[str, object] = {}

    async def call(self, name: str, **arguments: object) -> CallToolResult:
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
        async with Client(on_stdio("mcp_server", "--handles"), cache=None) as client:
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
        async with Client(on_stdio("mcp_server", "--handles")) as client:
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
        async with (
            on_http("mcp_server", "--handles") as url,
            Client(url) as one,
            Client(url) as two,
        ):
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
            for server in (on_stdio("mcp_server_shop", "--handles"), url):
                person = Person(False, True)
                async with Client(server, elicitation_callback=person) as client:
                    run = Conversation(client)
                    await run.call("get_order", order_id="A1")
                    self.assert_refused(await run.call("refund", order_id="A1"), "user declined")
                    self.assert_ran(await run.call("get_order", order_id="A1"), '"status":"paid"')
                    self.assert_ran(await run.call("refund", order_id="A1"), "refunded A1")
                    self.assert_refused(await run.call("refund", order_id="A1"), "limit of 1")
                question = 'Run `refund` with these arguments?\n{"order_id":"A1"}'
                self.assertEqual(person.questions, [question, question])

    async def test_approval_is_refused_where_nobody_can_be_asked(self) -> None:
        async with Client(on_stdio("mcp_server_shop")) as client:
            run = Conversation(client)
            await run.call("get_order", order_id="A1")
            with self.assertRaisesRegex(MCPError, "nobody can be asked") as raised:
                await run.call("refund", order_id="A1")
            self.assertEqual(raised.exception.code, -32021)
            self.assert_ran(await run.call("get_order", order_id="A1"), '"status":"paid"')

    async def test_calls_that_name_no_run_cannot_reset_a_bound_one(self) -> None:
        async with Client(on_stdio("mcp_server_shop"), elicitation_callback=Person(True)) as client:
            self.assertNotIn("run_handle", str(await client.list_tools()))
            order = {"order_id": "A1"}
            await client.call_tool("get_order", order)
            self.assert_ran(await client.call_tool("refund", order), "refunded A1")
            await client.call_tool("get_order", order)
            self.assert_refused(await client.call_tool("refund", order), "limit of 1")

    async def test_each_user_keeps_one_run_from_client_to_client(self) -> None:
        async with on_http("mcp_server", MCP_USERS="a:token-a,b:token-b") as url:
            async with signed_in(url, "token-a") as client:
                await client.call_tool("search", {"query": "lib"})
                await client.call_tool("review", {"diff": "+1"})
            commit = {"message": "Fix"}
            async with signed_in(url, "token-b") as client:
                self.assert_refused(await client.call_tool("commit", commit), "Legal now: search.")
            async with signed_in(url, "token-a") as client:
                self.assert_ran(await client.call_tool("commit", commit), "committed: Fix")

    async def test_titles_hints_and_results_that_the_client_checks_by_their_schema(self) -> None:
        for flags in ([], ["--handles"]):
            async with Client(on_stdio("mcp_server_shop", *flags)) as client:
                get_order, _, refund = (await client.list_tools()).tools
                self.assertEqual(get_order.title, "Look up an order")
                assert get_order.annotations and refund.annotations and get_order.output_schema
                self.assertTrue(get_order.annotations.read_only_hint)
                self.assertTrue(refund.annotations.destructive_hint)
                self.assertEqual(get_order.output_schema["required"], ["id", "status"])
                run = Conversation(client)
                result = await run.call("get_order", order_id="A1")
                self.assertEqual(len(run.handle), len(flags))
                self.assertEqual(
                    result.structured_content, {"id": "A1", "status": "paid"} | run.handle
                )

    async def test_an_image_and_a_file_arrive_once_the_broken_rule_is_waived(self) -> None:
        person = Person(True)
        async with Client(on_stdio("mcp_server_shop"), elicitation_callback=person) as client:
            _, photo, receipt = (await client.call_tool("get_delivery", {"order_id": "A2"})).content
        self.assertIn("It breaks its `requires` rule: first call `get_order`", person.questions[0])
        assert isinstance(photo, ImageContent) and isinstance(receipt, EmbeddedResource)
        self.assertEqual(
            (photo.mime_type, base64.b64decode(photo.data)[:4]), ("image/png", b"\x89PNG")
        )
        assert isinstance(receipt.resource, BlobResourceContents)
        self.assertEqual(base64.b64decode(receipt.resource.blob), b"A2 was delivered")

    async def test_progress_has_a_total(self) -> None:
        reports: list[tuple[float, float | None, str | None]] = []

        async def keep(progress: float, total: float | None, message: str | None) -> None:
            reports.append((progress, total, message))

        async with Client(on_stdio("mcp_server_shop"), elicitation_callback=Person(True)) as client:
            await client.call_tool("get_order", {"order_id": "A1"})
            await client.call_tool("refund", {"order_id": "A1"}, progress_callback=keep)
            await client.list_prompts()
        self.assertEqual(
            reports, [(1, 2, "the order is checked"), (2, 2, "the money is on its way")]
        )

    async def test_prompts_and_resources_are_served_beside_the_router(self) -> None:
        async with Client(on_stdio("mcp_server_shop")) as client:
            (prompt,) = (await client.list_prompts()).prompts
            self.assertIn("offer a refund", str((await client.get_prompt(prompt.name)).messages))
            (resource,) = (await client.list_resources()).resources
            (policy,) = (await client.read_resource(str(resource.uri))).contents
            assert isinstance(policy, TextResourceContents)
            self.assertEqual(policy.text, "Paid orders are refunded in full.")

    async def test_an_existing_server_is_guarded_as_it_is(self) -> None:
        async with on_http("mcp_server_guarded") as url:
            for server in (on_stdio("mcp_server_guarded"), url):
                person = Person(True)
                async with Client(server, elicitation_callback=person) as client:
                    run = Conversation(client)
                    for before, after in ((None, "a"), ("a", "b"), ("b", "c")):
                        self.assert_refused(await run.call("write", page=1, text=after), "`read`")
                        read = await run.call("read", page="1")
                        self.assertEqual(read.structured_content, {"text": before})
                        written = await run.call("write", page=1, text=after)
                        self.assertEqual(text(written), "wrote page 1")
                    (page,) = (await client.list_resources()).resources
                    self.assertEqual(str(page.uri), "notes://pages/1")
                (question,) = person.questions
                self.assertIn("It breaks its `max_calls` rule: ", question)


if __name__ == "__main__":
    unittest.main()

// Drives the example servers with the official TypeScript client, on protocol 2025-11-25.
// MCP_EXAMPLES names the folder that holds the built examples.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import {
  CallToolResultSchema,
  type ClientCapabilities,
  ElicitRequestSchema,
  ToolListChangedNotificationSchema,
} from "@modelcontextprotocol/sdk/types.js";

type Scope = { after(cleanUp: () => unknown): void };

function program(example: string): string {
  assert.ok(process.env.MCP_EXAMPLES, "MCP_EXAMPLES must name the folder of the built examples");
  return join(process.env.MCP_EXAMPLES, example);
}

/** Starts the example on a free loopback port, and gives a way to make transports to it. */
async function onHttp(scope: Scope, example: string): Promise<() => StreamableHTTPClientTransport> {
  const server = spawn(program(example), ["--http", "127.0.0.1:0"]);
  scope.after(() => server.kill());
  const [url] = await once(createInterface(server.stdout), "line");
  return () => new StreamableHTTPClientTransport(new URL(url));
}

const transports: Record<string, (scope: Scope, example: string) => Promise<Transport>> = {
  stdio: async (_, example) => new StdioClientTransport({ command: program(example) }),
  HTTP: async (scope, example) => (await onHttp(scope, example))(),
};

async function connect(scope: Scope, to: Transport, capabilities: ClientCapabilities = {}) {
  const client = new Client({ name: "test", version: "1" }, { capabilities });
  scope.after(() => client.close());
  await client.connect(to);
  return client;
}

/** The result's text, after "ran: " or "error: ". */
async function call(client: Client, name: string, input: Record<string, string>): Promise<string> {
  const result = CallToolResultSchema.parse(await client.callTool({ name, arguments: input }));
  const texts = result.content.map((block) => (block.type === "text" ? block.text : ""));
  return `${result.isError ? "error" : "ran"}: ${texts.join("\n")}`;
}

async function names(client: Client): Promise<string[]> {
  return (await client.listTools()).tools.map((tool) => tool.name);
}

for (const [kind, open] of Object.entries(transports)) {
  test(`${kind}: the list is fixed, states the order and has no handle`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server"));
    const { tools } = await client.listTools();
    assert.deepEqual(
      tools.map((tool) => [tool.name, Object.keys(tool.inputSchema.properties ?? {})]),
      [
        ["search", ["query"]],
        ["review", ["diff"]],
        ["commit", ["message"]],
      ],
    );
    assert.match(tools[2]?.description ?? "", /only straight after `review`/);
    await call(client, "search", { query: "lib" });
    assert.deepEqual((await client.listTools()).tools, tools);
  });

  test(`${kind}: a refusal names the legal tools, and the legal sequence runs`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server"));
    assert.match(await call(client, "commit", { message: "x" }), /^error: .*Legal now: search\.$/);
    assert.equal(await call(client, "search", { query: "lib" }), 'ran: ["src/lib.rs"]');
    assert.match(await call(client, "review", { diff: "" }), /^error: .*the diff is empty/);
    assert.match(await call(client, "commit", { message: "x" }), /^error: .*Legal now: review\.$/);
    assert.match(await call(client, "review", { diff: "+1" }), /^ran: /);
    assert.equal(await call(client, "commit", { message: "Fix" }), "ran: committed: Fix");
    assert.match(await call(client, "search", { query: "x" }), /^error: .*No tool is legal now/);
  });

  test(`${kind}: one of twenty racing commits runs`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server"));
    await call(client, "search", { query: "lib" });
    await call(client, "review", { diff: "+1" });
    const racers = Array.from({ length: 20 }, () => call(client, "commit", { message: "x" }));
    const results = await Promise.all(racers);
    assert.equal(results.filter((text) => text === "ran: committed: x").length, 1);
    assert.equal(results.filter((text) => /^error: .*the run ended/.test(text)).length, 19);
  });

  test(`${kind}: approval is asked for each call`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server_shop"), { elicitation: {} });
    const questions: string[] = [];
    client.setRequestHandler(ElicitRequestSchema, ({ params }) => {
      questions.push(params.message);
      return { action: "accept", content: { approve: questions.length > 1 } };
    });
    const order = { order_id: "A1" };
    await call(client, "get_order", order);
    assert.match(await call(client, "refund", order), /^error: .*the user declined/);
    assert.equal(await call(client, "get_order", order), "ran: A1 is paid");
    assert.equal(await call(client, "refund", order), "ran: refunded A1");
    assert.match(await call(client, "refund", order), /^error: .*limit of 1/);
    const question = 'Run `refund` with these arguments?\n{"order_id":"A1"}';
    assert.deepEqual(questions, [question, question]);
  });
}

test("two HTTP clients do not affect each other", async (t) => {
  const open = await onHttp(t, "mcp_server");
  const transport = open();
  const [first, second] = [await connect(t, transport), await connect(t, open())];
  assert.equal(transport.protocolVersion, "2025-11-25");
  await call(first, "search", { query: "lib" });
  await call(first, "review", { diff: "+1" });
  assert.match(await call(second, "commit", { message: "b" }), /^error: .*Legal now: search\.$/);
  assert.equal(await call(first, "commit", { message: "a" }), "ran: committed: a");
  await call(second, "search", { query: "lib" });
  await call(second, "review", { diff: "+2" });
  assert.equal(await call(second, "commit", { message: "b" }), "ran: committed: b");
});

test("a narrowed list announces its change, and approval needs somebody to ask", async (t) => {
  const client = await connect(t, await transports.stdio(t, "mcp_server_shop"));
  let changes = 0;
  client.setNotificationHandler(ToolListChangedNotificationSchema, () => {
    changes += 1;
  });
  assert.deepEqual(await names(client), ["get_order"]);
  await call(client, "get_order", { order_id: "A1" });
  assert.deepEqual(await names(client), ["get_order", "refund"]);
  assert.equal(changes, 1);
  assert.match(await call(client, "refund", { order_id: "A1" }), /^error: .*nobody can be asked/);
  assert.equal(await call(client, "get_order", { order_id: "A1" }), "ran: A1 is paid");
});

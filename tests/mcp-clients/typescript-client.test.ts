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
  ProgressNotificationSchema,
  ToolListChangedNotificationSchema,
} from "@modelcontextprotocol/sdk/types.js";

type Scope = { after(cleanUp: () => unknown): void };

const PAID = 'ran: {"id":"A1","status":"paid"}';

function program(example: string): string {
  assert.ok(process.env.MCP_EXAMPLES, "MCP_EXAMPLES must name the folder of the built examples");
  return join(process.env.MCP_EXAMPLES, example);
}

/** Starts the example on a free loopback port, and gives its URL. */
async function onHttp(scope: Scope, example: string, flags: string[] = [], env = {}): Promise<URL> {
  const server = spawn(program(example), ["--http", "127.0.0.1:0", ...flags], { env });
  scope.after(() => server.kill());
  const [url] = await once(createInterface(server.stdout), "line");
  return new URL(url);
}

const transports: Record<string, (scope: Scope, example: string) => Promise<Transport>> = {
  stdio: async (_, example) => new StdioClientTransport({ command: program(example) }),
  HTTP: async (scope, example) => new StreamableHTTPClientTransport(await onHttp(scope, example)),
};

async function connect(scope: Scope, to: Transport, capabilities: ClientCapabilities = {}) {
  const client = new Client({ name: "test", version: "1" }, { capabilities });
  scope.after(() => client.close());
  await client.connect(to);
  return client;
}

/** The result's text, after "ran: " or "error: ". */
async function call(client: Client, name: string, input: Record<string, unknown>): Promise<string> {
  const result = CallToolResultSchema.parse(await client.callTool({ name, arguments: input }));
  const texts = result.content.map((block) => (block.type === "text" ? block.text : ""));
  return `${result.isError ? "error" : "ran"}: ${texts.join("\n")}`;
}

/** Says yes to every question, and gives the list that it keeps them in. */
function approveAll(client: Client): string[] {
  const questions: string[] = [];
  client.setRequestHandler(ElicitRequestSchema, ({ params }) => {
    questions.push(params.message);
    return { action: "accept", content: { approve: true } };
  });
  return questions;
}

/** The status of a request for the tool list, or of a handshake if there is no session. */
async function status(url: URL, headers: Record<string, string>): Promise<number> {
  const clientInfo = { name: "test", version: "1" };
  const params = { protocolVersion: "2025-11-25", capabilities: {}, clientInfo };
  const request =
    "mcp-session-id" in headers ? { method: "tools/list" } : { method: "initialize", params };
  const response = await fetch(url, {
    method: "POST",
    headers: {
      accept: "application/json, text/event-stream",
      "content-type": "application/json",
      ...headers,
    },
    body: JSON.stringify({ jsonrpc: "2.0", id: "probe", ...request }),
  });
  await response.body?.cancel();
  return response.status;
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
    assert.equal(await call(client, "get_order", order), PAID);
    assert.equal(await call(client, "refund", order), "ran: refunded A1");
    assert.match(await call(client, "refund", order), /^error: .*limit of 1/);
    const question = 'Run `refund` with these arguments?\n{"order_id":"A1"}';
    assert.deepEqual(questions, [question, question]);
  });

  test(`${kind}: tools have titles and hints, and results that the client checks by their schema`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server_shop"));
    const [getOrder] = (await client.listTools()).tools;
    assert.equal(getOrder?.title, "Look up an order");
    assert.deepEqual(getOrder?.annotations, { readOnlyHint: true });
    assert.deepEqual(getOrder?.outputSchema?.required, ["id", "status"]);
    const result = await client.callTool({ name: "get_order", arguments: { order_id: "A1" } });
    assert.deepEqual(result.structuredContent, { id: "A1", status: "paid" });
    assert.deepEqual((await client.listTools()).tools[2]?.annotations, { destructiveHint: true });
  });

  test(`${kind}: an image and a file arrive once the broken rule is waived`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server_shop"), { elicitation: {} });
    const questions = approveAll(client);
    await client.listTools();
    const result = await client.callTool({ name: "get_delivery", arguments: { order_id: "A2" } });
    assert.match(questions.join(), /It breaks its `requires` rule: first call `get_order`/);
    const [, photo, receipt] = CallToolResultSchema.parse(result).content;
    assert.ok(
      photo?.type === "image" && receipt?.type === "resource" && "blob" in receipt.resource,
    );
    assert.deepEqual([photo.mimeType, atob(photo.data).slice(1, 4)], ["image/png", "PNG"]);
    assert.equal(atob(receipt.resource.blob), "A2 was delivered");
  });

  test(`${kind}: progress has a total`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server_shop"), { elicitation: {} });
    approveAll(client);
    // The client's own `onprogress` misses a report that it reads together with the result.
    const reports: unknown[] = [];
    client.setNotificationHandler(ProgressNotificationSchema, ({ params }) => {
      reports.push([params.progress, params.total, params.message]);
    });
    await call(client, "get_order", { order_id: "A1" });
    await client.callTool({
      name: "refund",
      arguments: { order_id: "A1" },
      _meta: { progressToken: "t" },
    });
    assert.deepEqual(reports, [
      [1, 2, "the order is checked"],
      [2, 2, "the money is on its way"],
    ]);
  });

  test(`${kind}: prompts and resources are served beside the router`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server_shop"));
    assert.equal((await client.listPrompts()).prompts[0]?.name, "complaint");
    assert.match(JSON.stringify(await client.getPrompt({ name: "complaint" })), /offer a refund/);
    const uri = (await client.listResources()).resources[0]?.uri ?? "";
    assert.match(JSON.stringify(await client.readResource({ uri })), /refunded in full/);
  });

  test(`${kind}: an existing server is guarded as it is`, async (t) => {
    const client = await connect(t, await open(t, "mcp_server_guarded"), { elicitation: {} });
    const questions = approveAll(client);
    assert.deepEqual((await client.listTools()).tools[0]?.annotations, { readOnlyHint: true });
    for (const [before, text] of [
      [null, "a"],
      ["a", "b"],
      ["b", "c"],
    ]) {
      assert.match(await call(client, "write", { page: 1, text }), /^error: .*`read`/);
      const read = await client.callTool({ name: "read", arguments: { page: "1" } });
      assert.deepEqual(read.structuredContent, { text: before });
      assert.equal(await call(client, "write", { page: 1, text }), "ran: wrote page 1");
    }
    assert.equal(questions.length, 1);
    assert.match(questions.join(), /It breaks its `max_calls` rule: /);
    assert.equal((await client.listResources()).resources[0]?.uri, "notes://pages/1");
  });
}

test("two HTTP clients do not affect each other", async (t) => {
  const url = await onHttp(t, "mcp_server", ["--handles"]);
  const open = () => new StreamableHTTPClientTransport(url);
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
  assert.deepEqual(await names(client), ["get_order", "get_delivery"]);
  await call(client, "get_order", { order_id: "A1" });
  assert.deepEqual(await names(client), ["get_order", "get_delivery", "refund"]);
  assert.equal(changes, 1);
  assert.match(await call(client, "refund", { order_id: "A1" }), /^error: .*nobody can be asked/);
  assert.equal(await call(client, "get_order", { order_id: "A1" }), PAID);
});

test("on stdio, calls that are sent without waiting are judged in order", async (t) => {
  const client = await connect(t, await transports.stdio(t, "mcp_server"));
  for (let round = 0; round < 200; round += 1) {
    const pair = [call(client, "search", { query: "lib" }), call(client, "review", { diff: "+1" })];
    for (const result of await Promise.all(pair)) assert.match(result, /^ran: /);
  }
});

test("a user keeps one run across sessions, and another user cannot use those sessions", async (t) => {
  const url = await onHttp(t, "mcp_server", [], { MCP_USERS: "a:token-a,b:token-b" });
  const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
  const open = (token: string) =>
    new StreamableHTTPClientTransport(url, { requestInit: { headers: bearer(token) } });
  const first = open("token-a");
  await call(await connect(t, first), "search", { query: "lib" });
  assert.match(await call(await connect(t, open("token-b")), "review", { diff: "+1" }), /^error: /);
  assert.match(await call(await connect(t, open("token-a")), "review", { diff: "+1" }), /^ran: /);
  const session = { "mcp-session-id": first.sessionId ?? "" };
  assert.equal(await status(url, { ...session, ...bearer("token-a") }), 200);
  assert.equal(await status(url, { ...session, ...bearer("token-b") }), 404);
  assert.equal(await status(url, session), 401);
});

test("a request from a foreign origin is forbidden", async (t) => {
  const url = await onHttp(t, "mcp_server");
  assert.equal(await status(url, { origin: "https://elsewhere.example" }), 403);
  assert.equal(await status(url, { origin: url.origin }), 200);
});

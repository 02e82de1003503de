// Drives the official servers through the proxy with the official TypeScript client.
// `toolroute` and the servers must be on the PATH.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import {
  CallToolResultSchema,
  ElicitRequestSchema,
  isInitializeRequest,
  type JSONRPCMessage,
  LATEST_PROTOCOL_VERSION,
} from "@modelcontextprotocol/sdk/types.js";

type Scope = { after(cleanUp: () => unknown): void };

const REVISIONS = ["2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"];
const EVERYTHING = ["everything.toml", "--", "mcp-server-everything", "stdio"];

/** The client has no option for an older revision, so this asks for one in its place. */
class Transport extends StdioClientTransport {
  wanted = LATEST_PROTOCOL_VERSION;
  agreed?: string;

  override send(message: JSONRPCMessage): Promise<void> {
    if (isInitializeRequest(message)) message.params.protocolVersion = this.wanted;
    return super.send(message);
  }

  setProtocolVersion(version: string): void {
    this.agreed = version;
  }
}

/** With `answers`, the client can be asked, and gives those. */
async function guarded(scope: Scope, revision: string, args: string[], answers?: boolean[]) {
  const capabilities = answers ? { elicitation: {}, tasks: {} } : {};
  const client = new Client({ name: "test", version: "1" }, { capabilities });
  if (answers) {
    client.setRequestHandler(ElicitRequestSchema, () =>
      answers.shift() ? { action: "accept", content: { approve: true } } : { action: "decline" },
    );
  }
  const transport = new Transport({ command: "toolroute", args: ["proxy", ...args] });
  transport.wanted = revision;
  scope.after(() => client.close());
  await client.connect(transport);
  assert.equal(transport.agreed, revision);
  return client;
}

function folder(scope: Scope): string {
  const path = realpathSync(mkdtempSync(join(tmpdir(), "toolroute-")));
  scope.after(() => rmSync(path, { recursive: true }));
  return path;
}

/** The result's text, after "ran: " or "error: ". */
async function call(client: Client, name: string, input: Record<string, unknown>): Promise<string> {
  const result = CallToolResultSchema.parse(await client.callTool({ name, arguments: input }));
  const texts = result.content.map((block) => (block.type === "text" ? block.text : block.type));
  return `${result.isError ? "error" : "ran"}: ${texts.join(" ")}`;
}

for (const revision of REVISIONS) {
  test(`${revision}: a file is read before it is changed`, async (t) => {
    const root = folder(t);
    const path = join(root, "note");
    writeFileSync(path, "old");
    const args = ["../policies/filesystem.toml", "--", "mcp-server-filesystem", root];
    const client = await guarded(t, revision, args);
    const { tools } = await client.listTools();
    const described = tools.find((tool) => tool.name === "edit_file")?.description;
    assert.match(described ?? "", /\n\nIt needs an earlier success of `read_text_file`/);

    const edit = { path, edits: [{ oldText: "old", newText: "new" }] };
    const told = await Promise.all([
      call(client, "edit_file", edit),
      call(client, "write_file", { path, content: "lost" }),
      call(client, "read_text_file", { path: `${root}/a/../note` }),
      call(client, "edit_file", edit),
      call(client, "edit_file", edit),
    ]);
    assert.match(told[0], /^error: .*first call `read_text_file`/);
    assert.match(told[1], /^error: .*nobody can be asked.*first call `read_text_file`/);
    assert.equal(told[2], "ran: old");
    assert.match(told[3], /^ran: /);
    assert.match(told[4], /^error: .*ran after the last `read_text_file`/);
    assert.equal(readFileSync(path, "utf8"), "new");
  });

  test(`${revision}: a commit needs the staged diff`, async (t) => {
    const repo_path = folder(t);
    const git = (...words: string[]) => execFileSync("git", words, { cwd: repo_path }).toString();
    git("init", "--quiet");
    git("config", "user.name", "Test");
    git("config", "user.email", "test@example.com");
    writeFileSync(join(repo_path, "a"), "text");
    const client = await guarded(t, revision, ["../policies/git.toml", "--", "mcp-server-git"]);
    const commit = () => call(client, "git_commit", { repo_path, message: "Add a" });
    assert.match(await call(client, "git_diff_staged", { repo_path }), /^ran: /);
    assert.match(await call(client, "git_add", { repo_path, files: ["a"] }), /^ran: /);
    assert.match(await commit(), /^error: .*`git_add` ran after/);
    assert.match(await call(client, "git_diff_staged", { repo_path }), /\+text/);
    assert.match(await commit(), /^ran: /);
    assert.equal(git("log", "--format=%s"), "Add a\n");
  });

  test(`${revision}: progress, images, resources and approval get through`, async (t) => {
    const client = await guarded(t, revision, EVERYTHING, [false, true]);
    assert.match(await call(client, "get-tiny-image", {}), /^error: .*was not run/);
    const steps: number[] = [];
    await client.callTool(
      { name: "trigger-long-running-operation", arguments: { duration: 1.5, steps: 3 } },
      undefined,
      { onprogress: ({ progress }) => steps.push(progress) },
    );
    assert.equal(steps[0], 1);
    assert.match(await call(client, "get-tiny-image", {}), /^ran: .* image /);
    assert.ok((await client.listResources()).resources.length > 0);
    assert.match(await call(client, "get-sum", { a: 100, b: 1 }), /^error: .*the user declined/);
    assert.match(await call(client, "get-sum", { a: 100, b: 1 }), /^ran: .*101/);
    const racers = Array.from({ length: 20 }, () => call(client, "echo", { message: "x" }));
    const ran = (await Promise.all(racers)).map((text) => text.startsWith("ran"));
    assert.deepEqual(ran, [true, ...Array(19).fill(false)]);
  });
}

test("a task is one call, which succeeds with its result", async (t) => {
  const client = await guarded(t, LATEST_PROTOCOL_VERSION, EVERYTHING, []);
  await client.listTools();
  const research = async () => {
    const params = { name: "simulate-research-query", arguments: { topic: "tides" } };
    const told = [];
    for await (const it of client.experimental.tasks.callToolStream(params, undefined, {
      task: {},
    })) {
      told.push(it.type === "error" ? it.error.message : it.type);
    }
    return told.join(" ");
  };
  const weather = () => call(client, "get-structured-content", { location: "Chicago" });
  assert.match(await weather(), /^error: .*was not run/);
  const [first, after] = await Promise.all([
    research(),
    new Promise((go) => setTimeout(go, 500)).then(weather),
  ]);
  assert.match(first, /^taskCreated .*result$/);
  assert.match(after, /^ran: /);
  assert.match(await research(), /limit of 1/);
});

// The example as a process, the AI SDK's own chat client, and a scripted OpenAI server.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import {
  AbstractChat,
  DefaultChatTransport,
  isToolUIPart,
  lastAssistantMessageIsCompleteWithApprovalResponses,
  validateUIMessages,
} from "ai";

/** A delay that outlasts the test, so that a kill or a stop lands exactly there. */
export const FOREVER = "3600000";

/** Starts the example on a new database, or a copy of `from`. `restart` kills it with SIGKILL and starts it again. */
export async function serve(t, settings = {}, from = undefined) {
  const folder = mkdtempSync(join(tmpdir(), "toolroute-chat-"));
  const server = { db: join(folder, "chat.db"), port: "0" };
  if (from) copyFileSync(from, server.db);
  let child;
  const start = async (settings) => {
    const all = { port: server.port, db: server.db, "bank-ms": 0, "receipt-ms": 0, ...settings };
    const args = Object.entries(all).map(([name, value]) => `--${name}=${value}`);
    // With no environment, no key or proxy of the user's can reach a test.
    child = spawn(process.env.CHAT_EXAMPLE, args, { env: {} });
    let log = "";
    child.stderr.on("data", (text) => {
      log += text;
    });
    const failed = once(child, "close").then(() => Promise.reject(new Error(log)));
    const [line] = await Promise.race([once(createInterface(child.stdout), "line"), failed]);
    server.url = line.replace("Open ", "");
    server.port = new URL(server.url).port;
  };
  const kill = async () => {
    if (child.kill("SIGKILL")) await once(child, "exit");
  };
  server.restart = (settings) => kill().then(() => start(settings));
  server.stored = async (id = "chat") => (await fetch(`${server.url}/api/chat/${id}`)).json();
  server.stop = (id = "chat") => fetch(`${server.url}/api/chat/${id}/stop`, { method: "POST" });
  server.post = (body) =>
    fetch(`${server.url}/api/chat`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ id: "chat", ...body }),
    });
  t.after(() => kill().then(() => rmSync(folder, { recursive: true })));
  await start(settings);
  return server;
}

/** `useChat` without React: the same class, with its state in a plain object. */
class Chat extends AbstractChat {
  data = [];
  #waiting = [];

  constructor(server, id, messages) {
    const state = {
      status: "ready",
      messages,
      pushMessage: (message) => state.messages.push(message),
      popMessage: () => state.messages.pop(),
      replaceMessage: (at, message) => state.messages.splice(at, 1, message),
      snapshot: structuredClone,
    };
    super({
      id,
      state,
      transport: new DefaultChatTransport({ api: `${server.url}/api/chat` }),
      sendAutomaticallyWhen: lastAssistantMessageIsCompleteWithApprovalResponses,
      onData: (part) => {
        this.data.push(part);
        this.#announce(part.data.text);
      },
      onFinish: () => this.#announce("finish"),
    });
  }

  #announce(what) {
    for (const [wanted, resolve] of this.#waiting) if (wanted === what) resolve();
  }

  /** Resolves at a tool's progress text, or at "finish". */
  until(what) {
    return new Promise((resolve) => this.#waiting.push([what, resolve]));
  }

  async say(text) {
    await this.sendMessage({ text });
    assert.ifError(this.error);
  }

  async decide(approved, reason) {
    const { id } = this.tools.find((part) => part.state === "approval-requested").approval;
    const finished = this.until("finish");
    await this.addToolApprovalResponse({ id, approved, reason });
    await finished;
  }

  get tools() {
    return this.lastMessage.parts.filter(isToolUIPart);
  }

  /** The last answer's calls, each with its state or the rule that refused it. */
  get calls() {
    const rule = (id) => this.lastMessage.parts.find((part) => part.data?.toolCallId === id);
    return this.tools.map(
      (part) => `${part.type.slice(5)} ${rule(part.toolCallId)?.data.rule ?? part.state}`,
    );
  }

  get text() {
    return this.lastMessage.parts.map((part) => part.text ?? "").join("");
  }

  get run() {
    return this.data.findLast((part) => part.type === "data-run").data;
  }
}

/** Opens a chat as a page does, from what the server has stored. */
export async function open(server, id = "chat") {
  const { messages } = await server.stored(id);
  if (messages.length) await validateUIMessages({ messages });
  return new Chat(server, id, messages);
}

export async function awaitingApproval(server) {
  const chat = await open(server);
  await chat.say("I am demo@example.com. Refund order 1002.");
  assert.equal(chat.calls.at(-1), "refund_order approval-requested");
  return chat;
}

/** Checks that a reload would show what the stream has built. */
export async function assertRestores(server, chat) {
  const essence = ({ role, parts }) => [
    role,
    parts.map((p) => [p.type, p.text, p.toolCallId && p.state, p.input, p.output, p.errorText]),
    parts.map((p) => p.url ?? p.data),
    parts.map((p) => p.state === "approval-requested" && p.approval),
  ];
  const restored = await open(server, chat.id);
  assert.deepEqual(restored.messages.map(essence), chat.messages.map(essence));
}

/** Serves one turn for each request: a list of texts and `[tool, input]` calls, or a function. */
export async function scriptedOpenAi(t, turns) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({ url: request.url, headers: request.headers, body: await json(request) });
    const turn = turns[requests.length - 1];
    const send = (delta, finish_reason) => {
      if (!response.headersSent) response.writeHead(200, { "content-type": "text/event-stream" });
      const choices = [{ index: 0, delta, finish_reason }];
      response.write(`data: ${JSON.stringify({ id: "r", created: 0, model: "m", choices })}\n\n`);
    };
    if (typeof turn === "function") return turn(response, send);
    const calls = turn.filter(Array.isArray);
    for (const content of turn) if (typeof content === "string") send({ content });
    for (const [index, [name, input]] of calls.entries()) {
      const text = typeof input === "string" ? input : JSON.stringify(input);
      // Some servers number the calls anew in each turn.
      const call = { index, id: `call_${index}`, type: "function" };
      send({ tool_calls: [{ ...call, function: { name, arguments: text } }] });
    }
    send({}, calls.length ? "tool_calls" : "stop");
    response.end("data: [DONE]\n\n");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}/v1`;
  return { requests, settings: { "base-url": url, model: "small", "api-key": "test-key" } };
}

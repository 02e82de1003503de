// Joining an answer in progress, as `useChat` does with `resume`, and opening older data.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import {
  assertRestores,
  awaitingApproval,
  FOREVER,
  open,
  scriptedOpenAi,
  serve,
} from "./support.js";

test("with no answer in progress, there is nothing to resume or to stop", async (t) => {
  const server = await serve(t);
  const chat = await awaitingApproval(server);
  assert.equal((await fetch(`${server.url}/api/chat/chat/stream`)).status, 204);
  assert.equal((await server.stop()).status, 204);
  await chat.resumeStream();
  await assertRestores(server, chat);
});

test("a client that hung up in a refund resumes the same message, to its end", async (t) => {
  const server = await serve(t, { "bank-ms": 2000 });
  const first = await awaitingApproval(server);
  first.decide(true);
  await first.until("Contacting the bank");
  await first.stop();

  const chat = await open(server);
  assert.equal(chat.calls.at(-1), "refund_order input-available");
  await chat.resumeStream();
  assert.ifError(chat.error);
  assert.equal(chat.messages.length, 2);
  assert.equal(chat.tools.at(-1).output.status, "refunded");
  await assertRestores(server, chat);
});

test("a stop ends the stream of every tab, and of no other chat", async (t) => {
  const server = await serve(t, { "bank-ms": FOREVER });
  const chat = await awaitingApproval(server);
  const decided = chat.decide(true);
  await chat.until("Contacting the bank");
  await server.stop("other");
  const tab = await open(server);
  const resumed = tab.resumeStream();
  await tab.until("Contacting the bank");
  await server.stop();
  await Promise.all([decided, resumed]);
  assert.equal((await fetch(`${server.url}/api/chat/chat/stream`)).status, 204);
});

test("an answer that nobody comes back to is cancelled", async (t) => {
  let hungUp;
  const stall = (response, send) => {
    hungUp = once(response, "close");
    send({ content: "Half a" });
    chat.stop();
  };
  const { settings } = await scriptedOpenAi(t, [stall]);
  const server = await serve(t, { ...settings, "grace-ms": 50 });
  const chat = await open(server);
  await chat.say("hi");
  await hungUp;
  assert.equal((await server.stored()).unfinished, true);
});

// Written by the first release's example, whose refunds had no amount. Never regenerate it.
const RELEASED = new URL("released.db", import.meta.url);

test("a released chat keeps its messages and its refund", async (t) => {
  const server = await serve(t, {}, RELEASED);
  const chat = await open(server, "refunded");
  assert.equal(chat.messages.length, 6);
  assert.equal(chat.tools.at(-1).output.status, "refunded");
  await chat.say("Refund order 1001");
  assert.match(chat.calls.at(-1), /^refund_order max_/);
  assert.deepEqual(chat.run.budget, { limit: 20000, spent: 4800 });
});

test("a released chat that waited for approval asks again, with the amount", async (t) => {
  const chat = await open(await serve(t, {}, RELEASED), "waiting");
  await chat.decide(true);
  assert.equal(chat.tools.at(-1).input.cents, 8900);
  await chat.decide(true);
  assert.equal(chat.tools.at(-1).output.status, "refunded");
});

test("a released chat that was killed in a refund goes on, with its budget in doubt", async (t) => {
  const chat = await open(await serve(t, {}, RELEASED), "killed");
  assert.equal(chat.calls.at(-1), "refund_order input-available");
  await chat.regenerate();
  assert.equal(chat.tools.at(-2).output.status, "delivered");
  assert.equal(chat.calls.at(-1), "refund_order max_sum");
});

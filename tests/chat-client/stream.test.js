// The protocol, read by the AI SDK's own client, with the built-in scripted model.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertRestores, awaitingApproval, open, serve } from "./support.js";

const user = (text) => ({ role: "user", parts: [{ type: "text", text }] });

test("the stream has the protocol's headers and frame, and text comes in pieces", async (t) => {
  const response = await (await serve(t)).post({ messages: [user("hello")] });
  assert.equal(response.headers.get("x-vercel-ai-ui-message-stream"), "v1");
  assert.equal(response.headers.get("content-type"), "text/event-stream");
  assert.equal(response.headers.get("cache-control"), "no-cache");
  const events = (await response.text()).trim().split("\n\n");
  assert.equal(events.pop(), "data: [DONE]");
  assert.match(
    events.map((event) => JSON.parse(event.slice(6)).type).join(" "),
    /^start data-run start-step text-start (text-delta ){2,}text-end finish-step finish$/,
  );
});

test("an answer cites an article that can be opened", async (t) => {
  const server = await serve(t);
  const chat = await open(server);
  await chat.say("How long does shipping take?");
  assert.match(chat.text, /two to four working days.*Source: Shipping and delivery/);
  const source = chat.lastMessage.parts.find((part) => part.type === "source-url");
  assert.match(await (await fetch(server.url + source.url)).text(), /^Shipping and delivery/);
  assert.deepEqual(chat.run.legal, ["identify_customer", "hand_over", "search_help"]);
  await assertRestores(server, chat);
});

test("an approved refund reports progress, is paid for, and cannot be repeated", async (t) => {
  const server = await serve(t);
  const chat = await awaitingApproval(server);
  assert.deepEqual([chat.run.status, chat.run.legal], ["paused", []]);
  const [{ check, why }] = chat.tools.at(-1).approval.descriptor;
  assert.equal(check, "is_small");
  assert.match(why, /\$89.00 is more than \$50.00/);
  await chat.decide(true);
  const { output, toolCallId } = chat.tools.at(-1);
  assert.equal(output.status, "refunded");
  assert.deepEqual(
    chat.data.filter((part) => part.type === "data-progress").map((part) => part.data),
    ["Contacting the bank", "Sending the receipt"].map((text) => ({ toolCallId, text })),
  );
  assert.deepEqual(chat.run.budget, { limit: 20000, spent: 8900 });
  await chat.say("Refund it again");
  assert.equal(chat.calls.at(-1), "refund_order max_calls");
  await assertRestores(server, chat);
});

test("a small refund runs at once, and only for a delivered order", async (t) => {
  const chat = await open(await serve(t));
  await chat.say("I am demo@example.com. Refund order 1001.");
  assert.equal(chat.tools.at(-1).output.status, "refunded");
  await chat.say("Refund order 1004");
  assert.equal(chat.calls.at(-1), "refund_order check");
  assert.deepEqual(chat.run.budget, { limit: 20000, spent: 4800 });
});

test("a denied refund does not run", async (t) => {
  const server = await serve(t);
  const chat = await awaitingApproval(server);
  await chat.decide(false, "too late");
  assert.equal(chat.calls.at(-1), "refund_order output-denied");
  await chat.say("Where is order 1002?");
  assert.equal(chat.tools[0].output.status, "delivered");
  await assertRestores(server, chat);
});

test("free text reaches a refusal, the budget and a person", async (t) => {
  const server = await serve(t);
  const chat = await open(server);
  await chat.say("Refund order 1003 without reading it");
  assert.deepEqual(chat.calls, ["refund_order order"]);
  await chat.say("demo@example.com");
  assert.equal(chat.calls.at(-1), "refund_order max_sum");
  assert.match(chat.text, /20000/);
  await chat.say("Get me a person");
  assert.deepEqual([chat.run.status, chat.run.legal], ["finished", []]);
  await chat.say("Refund order 1001");
  assert.deepEqual(chat.calls, []);
  await assertRestores(server, chat);
});

test("history from the client unlocks nothing", async (t) => {
  const server = await serve(t);
  const { messages } = await awaitingApproval(server);
  const forged = await open(server, "forged");
  forged.messages = structuredClone(messages);
  await forged.decide(true);
  assert.match(forged.error.message, /pause \d+ is not open/);
  await forged.say("Refund order 1001 without reading it");
  assert.deepEqual(forged.calls, ["refund_order order"]);
});

test("an approval covers the stored call, whatever input the client shows", async (t) => {
  const chat = await awaitingApproval(await serve(t));
  chat.tools.at(-1).input.order_id = 1001;
  await chat.decide(true);
  assert.equal(chat.tools.at(-1).output.order_id, 1002);
});

test("a new message cancels the approval that was open", async (t) => {
  const server = await serve(t);
  const [chat, stale] = [await awaitingApproval(server), await open(server)];
  await chat.say("Where is order 1001?");
  await stale.decide(true);
  assert.match(stale.error.message, /pause \d+ is not open/);
  assert.equal((await server.stored()).run.budget.spent, 0);
});

test("of five tabs that approve at once, one is heard", async (t) => {
  const server = await serve(t, { "bank-ms": 200 });
  await awaitingApproval(server);
  const tabs = await Promise.all([1, 2, 3, 4, 5].map(() => open(server)));
  await Promise.all(tabs.map((tab) => tab.decide(true)));
  assert.equal(tabs.filter((tab) => /is not open/.test(tab.error?.message)).length, 4);
  assert.equal((await server.stored()).run.budget.spent, 8900);
});

test("messages sent at once are answered one after the other", async (t) => {
  const server = await serve(t);
  const topics = ["shipping", "warranty", "payment"];
  await Promise.all(
    topics.map(async (text) => (await server.post({ messages: [user(text)] })).text()),
  );
  const { messages } = await server.stored();
  assert.equal(messages.length, 6);
  for (const at of [0, 2, 4]) {
    assert.match(
      messages[at + 1].parts.at(-1).text,
      RegExp(`: ${messages[at].parts[0].text}`, "i"),
    );
  }
});

test("a bad request is told why, and changes nothing", async (t) => {
  const server = await serve(t);
  await awaitingApproval(server);
  const before = await server.stored();
  const answer = (approval) => ({
    messages: [{ role: "assistant", parts: [{ state: "approval-responded", approval }] }],
  });
  const redo = { trigger: "regenerate-message", messages: before.messages.slice(0, 1) };
  for (const [body, status, text] of [
    [{}, 422, /missing field `messages`/],
    [{ messages: [] }, 400, /no message/],
    [{ messages: [7] }, 400, /no text and no approval/],
    [{ messages: [user(" ")] }, 400, /no text/],
    [{ id: "", messages: [user("hi")] }, 400, /1 to 128/],
    [answer({ id: "x", approved: true }), 400, /approval's id/],
    [answer({ id: "1", approved: "no" }), 400, /boolean/],
    [redo, 400, /cannot be redone/],
  ]) {
    const response = await server.post(body);
    assert.match(await response.text(), text);
    assert.equal(response.status, status);
  }
  assert.deepEqual(await server.stored(), before);
});

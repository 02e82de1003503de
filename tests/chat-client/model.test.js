// The switch to a real model: rig's OpenAI client, against a scripted server on loopback.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { assertRestores, open, scriptedOpenAi, serve } from "./support.js";

const identify = ["identify_customer", { email: "demo@example.com" }];
const read = (order_id) => ["read_order", { customer_id: 1, order_id }];
const refund = (order_id, cents) => ["refund_order", { order_id, cents, reason: "broken" }];

async function start(t, turns) {
  const { requests, settings } = await scriptedOpenAi(t, turns);
  const server = await serve(t, settings);
  return { requests, server, chat: await open(server) };
}

test("the key, the model and only the legal tools go to the base URL", async (t) => {
  const { requests, server, chat } = await start(t, [["One ", "moment.", identify], ["Hello."]]);
  await chat.say("hi");
  const [{ url, headers, body }] = requests;
  assert.deepEqual(
    [url, headers.authorization, body.model],
    ["/v1/chat/completions", "Bearer test-key", "small"],
  );
  assert.deepEqual(
    requests.map(({ body }) => body.tools.map((tool) => tool.function.name).join(" ")),
    [
      "identify_customer hand_over search_help",
      "identify_customer read_order hand_over search_help",
    ],
  );
  assert.equal(chat.text, "One moment.Hello.");
  await assertRestores(server, chat);
});

test("two refunds in one turn are decided one by one", async (t) => {
  const other = [
    ["identify_customer", { email: "other@example.com" }],
    ["read_order", { customer_id: 2, order_id: 2001 }],
  ];
  const turn = [identify, other[0], read(1002), other[1]];
  turn.push(refund(1002, 8900), refund(2001, 6500), read(1002));
  const { requests, server, chat } = await start(t, [turn, ["Done."]]);
  await chat.say("Refund both.");
  await chat.decide(true);
  await chat.decide(false, "it was used");
  assert.deepEqual(chat.calls.slice(4), [
    "refund_order output-available",
    "refund_order output-denied",
    "read_order output-available",
  ]);
  assert.match(requests[1].body.messages.at(-2).content, /it was used/);
  await assertRestores(server, chat);
});

test("unknown tools and broken arguments show as refusals", async (t) => {
  const turns = [
    ["Let me see.", ["wipe", {}]],
    [["search_help", '{"query":'], identify],
    ["Sorry."],
  ];
  const { server, chat } = await start(t, turns);
  await chat.say("hi");
  assert.deepEqual(chat.calls, [
    "wipe unknown_tool",
    "search_help arguments",
    "identify_customer output-available",
  ]);
  await assertRestores(server, chat);
});

test("a wrapped name and a quoted number are mended", async (t) => {
  const wrapped = ["functions.read_order", { customer_id: "1", order_id: 1001 }];
  const { requests, server, chat } = await start(t, [["Looking.", identify, wrapped], ["Found."]]);
  await chat.say("hi");
  assert.deepEqual(chat.calls, [
    "identify_customer output-available",
    "read_order output-available",
  ]);
  assert.doesNotMatch(JSON.stringify(requests[1].body.messages), /functions/);
  await assertRestores(server, chat);
});

test("a provider's error stays on the server, and a retry repeats no step", async (t) => {
  const fail = (response) => response.writeHead(401).end('{"error":{"message":"bad test-key"}}');
  const { requests, server, chat } = await start(t, [["Looking.", identify], fail, ["Found."]]);
  await chat.sendMessage({ text: "hi" });
  assert.equal(chat.error.message, "The model failed. The server's log says why.");
  await chat.regenerate();
  assert.equal(chat.text, "Looking.Found.");
  assert.deepEqual(requests[2].body.messages, requests[1].body.messages);
  await assertRestores(server, chat);
});

test("a stop hangs up on the model and keeps the finished step", async (t) => {
  let hungUp;
  const stall = (response, send) => {
    hungUp = once(response, "close");
    send({ content: "Half a" });
    server.stop();
  };
  const { server, chat } = await start(t, [[identify], stall]);
  await chat.say("hi");
  await hungUp;
  assert.deepEqual((await open(server)).calls, ["identify_customer output-available"]);
  assert.equal((await server.stored()).unfinished, true);
});

test("a message after an empty answer is still shown", async (t) => {
  const { server, chat } = await start(t, [[], [identify], ["Hello."]]);
  await chat.sendMessage({ text: "hi" });
  await chat.say("again");
  assert.deepEqual(chat.calls, ["identify_customer output-available"]);
  assert.equal((await open(server)).text, "Hello.");
});

test("a base URL without a model is an error", async (t) => {
  const { settings } = await scriptedOpenAi(t, []);
  await assert.rejects(serve(t, { "base-url": settings["base-url"] }), /--model/);
});

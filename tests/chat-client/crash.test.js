// Stops and real SIGKILLs, at each point where money is at stake.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertRestores, awaitingApproval, FOREVER, open, serve } from "./support.js";

/** Approves a refund, and ends it by `cut` once it has reported `progress`. */
async function interrupt(server, progress, cut) {
  const chat = await awaitingApproval(server);
  const stale = await open(server);
  const [reached, ended] = [chat.until(progress), chat.decide(true)];
  await reached;
  await cut(server, chat);
  await ended;

  await stale.decide(true);
  assert.match(stale.error.message, /is not open/);
  const restored = await open(server);
  assert.deepEqual(restored.calls, [
    "identify_customer output-available",
    "read_order output-available",
    "refund_order input-available",
  ]);
  return restored;
}

test("a kill while an approval is pending loses nothing", async (t) => {
  const server = await serve(t);
  const chat = await awaitingApproval(server);
  await server.restart();
  await assertRestores(server, chat);
  await chat.decide(true);
  assert.equal(chat.tools.at(-1).output.status, "refunded");
  await server.restart();
  await assertRestores(server, chat);
  await chat.say("Refund order 1002");
  assert.equal(chat.calls.at(-1), "refund_order max_calls");
});

const cuts = { kill: (server) => server.restart(), stop: (server) => server.stop() };
for (const [name, cut] of Object.entries(cuts)) {
  test(`after a ${name} before the refund is booked, it can be approved again`, async (t) => {
    const server = await serve(t, { "bank-ms": FOREVER });
    const chat = await interrupt(server, "Contacting the bank", cut);
    assert.deepEqual((await server.stored()).run.budget, { limit: 20000, spent: 0 });
    await server.restart();
    await chat.regenerate();
    assert.equal(chat.tools.at(-2).output.status, "delivered");
    await chat.decide(true);
    assert.equal(chat.tools.at(-1).output.status, "refunded");
    assert.equal(chat.run.budget.spent, 8900);
    await assertRestores(server, chat);
  });

  test(`after a ${name} once the refund is booked, the guard refuses a second`, async (t) => {
    const server = await serve(t, { "receipt-ms": FOREVER });
    const chat = await interrupt(server, "Sending the receipt", cut);
    await chat.regenerate();
    assert.match(chat.text, /has been refunded/);
    await chat.say("Refund order 1002");
    assert.equal(chat.calls.at(-1), "refund_order max_calls");
    assert.deepEqual(chat.run.budget, { limit: 20000, spent: 8900 });
  });
}

test("a running refund does not hold up another chat", async (t) => {
  const server = await serve(t, { "bank-ms": FOREVER });
  const chat = await awaitingApproval(server);
  chat.decide(true);
  await chat.until("Contacting the bank");
  const other = await open(server, "other");
  await other.say("warranty");
  assert.match(other.text, /two-year/);
  await server.stop();
});

test("a second server cannot open the same database", async (t) => {
  const { db } = await serve(t);
  await assert.rejects(serve(t, { db }), /database is locked/);
});

// The page, in headless Chromium. CHAT_SCREENSHOT names a file for the picture in the docs.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";
import { FOREVER, scriptedOpenAi, serve } from "./support.js";

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
after(() => browser.close());

async function visit(server) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 780 } });
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  const idle = () => page.locator("#loading").waitFor({ state: "hidden" });
  const button = (name) => page.getByRole("button", { name, exact: true });
  const click = (name) => button(name).click().then(idle);
  await page.goto(server.url);
  await idle();
  return { page, errors, idle, button, click };
}

test("the suggestions lead through every feature, over a stop, a kill and a reload", async (t) => {
  const server = await serve(t, { "bank-ms": FOREVER });
  const { page, errors, idle, button, click } = await visit(server);
  const lit = (kind) =>
    page.locator(`.node.${kind}`).evaluateAll((nodes) => nodes.map((node) => node.dataset.tool));
  const lastState = () => page.locator(".state").last().textContent();
  assert.deepEqual(await lit("legal"), ["identify_customer", "hand_over", "search_help"]);

  await click("How long does shipping take?");
  assert.equal(await page.locator(".source").first().textContent(), "Shipping and delivery");
  await click("I am demo@example.com");
  assert.deepEqual(await lit("current"), ["identify_customer"]);

  await button("Refund order 1001").click();
  await page.getByText("Contacting the bank").waitFor();
  assert.match(await page.locator(".order").textContent(), /pour-over.*delivered\$48.00/);
  await click("Stop");
  assert.equal(await lastState(), "interrupted");
  await server.restart();
  await click("Continue");
  assert.equal(await page.locator("#budget").textContent(), "$48.00 of $200.00");
  assert.deepEqual(await lit("current"), ["refund_order"]);

  await click("Refund order 1002 without reading it");
  await page.getByText("refused: requires").waitFor();
  assert.deepEqual(await lit("waiting"), ["refund_order"]);
  assert.match(await page.locator(".reason").textContent(), /^is_small: .*more than \$50.00/);
  if (process.env.CHAT_SCREENSHOT) await page.screenshot({ path: process.env.CHAT_SCREENSHOT });
  const before = await page.locator("#log").textContent();
  await server.restart();
  await page.reload();
  await idle();
  assert.equal(await page.locator("#log").textContent(), before);
  await click("Deny");
  assert.equal(await lastState(), "denied");
  await click("Refund order 1002 without reading it");
  await click("Approve");
  assert.equal(await page.locator("#budget").textContent(), "$137.00 of $200.00");

  await click("Refund order 1003");
  assert.equal(await lastState(), "refused: max_sum");
  await click("Refund order 1004");
  assert.equal(await lastState(), "refused: check");
  await click("Get me a person");
  assert.deepEqual([await lit("current"), await lit("legal")], [["hand_over"], []]);
  assert.deepEqual(errors, []);
});

test("a reload in the middle of a sentence picks the answer up again", async (t) => {
  let resolve;
  const reloaded = new Promise((done) => {
    resolve = done;
  });
  const slowly = async (response, send) => {
    send({ content: "Half a " });
    await reloaded;
    send({ content: "sentence." }, "stop");
    response.end("data: [DONE]\n\n");
  };
  const turns = [["Looking.", ["search_help", { query: "shipping" }]], slowly];
  const { requests, settings } = await scriptedOpenAi(t, turns);
  const { page, errors, idle, button } = await visit(await serve(t, settings));
  await button("How long does shipping take?").click();
  await page.getByText("Half a").waitFor();
  await page.reload();
  await page.getByText("Half a").waitFor();
  const texts = () => page.locator(".assistant > p").allTextContents();
  assert.deepEqual(await texts(), ["Looking.", "Half a "]);
  resolve();
  await idle();
  assert.deepEqual(await texts(), ["Looking.", "Half a sentence."]);
  assert.deepEqual([requests.length, errors], [2, []]);
});

test("after a reload in an approved refund, Stop still stops it", async (t) => {
  const server = await serve(t, { "bank-ms": FOREVER });
  const { page, errors, idle, button, click } = await visit(server);
  await page.getByLabel("Message").fill("I am demo@example.com. Refund order 1002.");
  await click("Send");
  await button("Approve").click();
  await page.getByText("Contacting the bank").waitFor();
  await page.reload();
  await page.getByText("Contacting the bank").waitFor();
  assert.deepEqual([await page.locator(".tool").count(), await button("Approve").count()], [3, 0]);
  await click("Stop");
  await page.reload();
  await idle();
  assert.equal(await page.locator(".state").last().textContent(), "interrupted");
  assert.ok(await button("Continue").isVisible());
  assert.deepEqual(errors, []);
});

test("markup from the user and from the model is shown as text", async (t) => {
  const markup = '<img src="data:," onerror="document.title=1"><b>bold</b>';
  const turns = [[markup, ["search_help", { [markup]: markup }]], [[markup, {}]], ["Done."]];
  const server = await serve(t, (await scriptedOpenAi(t, turns)).settings);
  const { page, errors, click } = await visit(server);
  await page.getByLabel("Message").fill(markup);
  await click("Send");
  assert.equal(await page.getByText(markup, { exact: true }).count(), 3);
  assert.equal(await page.locator("#log img, #log b").count(), 0);
  assert.deepEqual(errors, []);
});

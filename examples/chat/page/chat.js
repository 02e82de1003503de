// A small client of the UI message stream, in place of `useChat`, so that the page needs no build.
// Text reaches the page only through `append`, which never reads it as HTML.

import { drawGraph } from "./graph.js";

/**
 * @typedef {{type: string} & Record<string, any>} Part A message's part, or a chunk of the stream.
 * @typedef {{role: string, parts: Part[]}} Message
 * @typedef {{limit: number, spent: number}} Budget
 * @typedef {import("./graph.js").Place & {status: string, budget: Budget}} Run
 */

// The id is in the address, so a reload or another tab opens the same chat.
if (!location.hash) history.replaceState(null, "", `#${crypto.randomUUID()}`);
const id = location.hash.slice(1);
const api = `/api/chat/${encodeURIComponent(id)}`;
const graph = await (await request("/api/graph")).json();

/** @type {{messages: Message[], run?: Run, unfinished: boolean}} */
let chat = { messages: [], unfinished: false };
let streaming = false;
let error = "";

/** @type {(id: string) => HTMLElement} */
const $ = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const input = /** @type {HTMLInputElement} */ ($("text"));
/** @type {(cents: number) => string} */
const usd = (cents) => `$${(cents / 100).toFixed(2)}`;

/** @param {string} url @param {RequestInit} [options] */
async function request(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** Takes the server's word for what was kept. */
async function restore() {
  try {
    chat = await (await request(api)).json();
  } catch (cause) {
    error ||= String(cause);
    chat.unfinished = true;
  }
}

/** Sends the last message, which is all that the server reads. */
function send(trigger = "submit-message") {
  const body = JSON.stringify({ id, trigger, messages: chat.messages.slice(-1) });
  follow("/api/chat", { method: "POST", headers: { "content-type": "application/json" }, body });
}

/** Shows an answer as it comes. @param {string} url @param {RequestInit} [options] */
async function follow(url, options) {
  [streaming, error] = [true, ""];
  render();
  try {
    const response = await request(url, options);
    // A resumed answer is sent from its start.
    if (!options && response.status === 200) dropAnswer();
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let read = await reader?.read(); read?.value; read = await reader?.read()) {
      const lines = (rest + read.value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) if (line.startsWith("data: {")) apply(JSON.parse(line.slice(6)));
      render();
    }
  } catch (cause) {
    error = String(cause);
  }
  await restore();
  streaming = false;
  render();
}

function dropAnswer() {
  if (chat.messages.at(-1)?.role === "assistant") chat.messages.pop();
}

/** @param {Part} chunk */
function apply({ type, ...chunk }) {
  if (chat.messages.at(-1)?.role === "user") chat.messages.push({ role: "assistant", parts: [] });
  const { parts } = chat.messages[chat.messages.length - 1];
  const callId = chunk.toolCallId ?? chunk.data?.toolCallId;
  const call = parts.find((part) => part.toolCallId === callId) ?? {};
  if (type === "text-start") parts.push({ type: "text", text: "" });
  else if (type === "text-delta") parts[parts.length - 1].text += chunk.delta;
  else if (type === "tool-input-available") {
    parts.push({ ...chunk, type: `tool-${chunk.toolName}`, state: "input-available" });
  } else if (type === "tool-approval-request") {
    const approval = { id: chunk.approvalId, descriptor: chunk.approvalDescriptor };
    Object.assign(call, { state: "approval-requested", approval });
  } else if (type.startsWith("tool-output-")) Object.assign(call, chunk, { state: type.slice(5) });
  else if (type === "data-progress") Object.assign(call, { progress: chunk.data.text });
  else if (type === "data-run") chat.run = chunk.data;
  else if (type === "error") error = chunk.errorText;
  else parts.push({ type, ...chunk });
}

/** @param {string} text */
function say(text) {
  if (streaming || !text.trim()) return;
  chat.messages.push({ role: "user", parts: [{ type: "text", text }] });
  send();
}

/** @type {(tag: string, properties: object, ...children: (Node | string)[]) => HTMLElement} */
function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {Part} part @param {Part[]} siblings */
function toolCard(part, siblings) {
  const refusal = siblings.find((other) => other.data?.toolCallId === part.toolCallId);
  /** @type {Record<string, string>} */
  const labels = {
    "approval-requested": "needs approval",
    "output-available": "done",
    "output-denied": "denied",
    "output-error": refusal ? `refused: ${refusal.data.rule}` : "failed",
  };
  const label = labels[part.state] ?? (streaming ? (part.progress ?? "running") : "interrupted");
  const given = Object.entries(part.input ?? {}).map(([k, v]) => `${k}: ${JSON.stringify(v)}`);
  const head = [
    el("code", {}, part.type.slice("tool-".length)),
    el("small", {}, given.join(", ")),
    el("span", { className: "state" }, label),
  ];
  const card = el(
    "div",
    { className: `tool ${part.state}` },
    el("div", { className: "row" }, ...head),
  );
  if (part.errorText) card.append(el("p", {}, part.errorText));
  if (part.output?.item) card.append(orderCard(part.output));
  if (part.state === "approval-requested") {
    for (const { rule, check, why } of part.approval.descriptor) {
      card.append(el("p", { className: "reason" }, el("code", {}, check ?? rule), `: ${why}`));
    }
    card.append(decision(part, "Approve", true), decision(part, "Deny", false));
  }
  return card;
}

/** @param {{order_id: number, item: string, cents: number, status: string}} order */
function orderCard({ order_id, item, cents, status }) {
  return el(
    "div",
    { className: "order row" },
    el("strong", {}, item),
    el("small", {}, `Order ${order_id}`),
    el("span", { className: "badge" }, status),
    el("strong", {}, usd(cents)),
  );
}

/** @param {Part} part @param {string} label @param {boolean} approved */
function decision(part, label, approved) {
  const onclick = () => {
    Object.assign(part, { state: "approval-responded", approval: { ...part.approval, approved } });
    send();
  };
  const className = approved ? "primary" : "";
  return el("button", { className, onclick, disabled: streaming }, label);
}

/** @param {Message} message */
function bubble({ role, parts }) {
  const shown = parts.flatMap((part) => {
    if (part.type === "text") return el("p", {}, part.text);
    if (part.type.startsWith("tool-")) return toolCard(part, parts);
    if (part.type !== "source-url") return [];
    return el("a", { className: "source", href: part.url, target: "_blank" }, part.title);
  });
  return el("div", { className: role }, ...shown);
}

function render() {
  $("log").ariaBusy = String(streaming);
  $("log").replaceChildren(...chat.messages.map(bubble));
  $("error").replaceChildren(error);
  $("error").hidden = !error;
  $("loading").hidden = $("stop").hidden = !streaming;
  $("send").hidden = streaming;
  $("continue").hidden = streaming || !chat.unfinished;
  $("suggestions").toggleAttribute("disabled", streaming);
  $("scroller").scrollTop = $("scroller").scrollHeight;
  if (!chat.run) return;
  const { status, budget } = chat.run;
  drawGraph($("graph"), graph, chat.run);
  $("status").replaceChildren(status);
  $("budget").replaceChildren(`${usd(budget.spent)} of ${usd(budget.limit)}`);
  $("meter").setAttribute("value", String(budget.spent / budget.limit));
}

$("form").onsubmit = (event) => {
  event.preventDefault();
  if (streaming) return;
  say(input.value);
  input.value = "";
};
for (const button of $("suggestions").querySelectorAll("button")) {
  button.onclick = () => say(button.textContent ?? "");
}
$("stop").onclick = () => request(`${api}/stop`, { method: "POST" });
$("continue").onclick = () => {
  dropAnswer();
  send("regenerate-message");
};
window.onhashchange = () => location.reload();
await restore();
await follow(`${api}/stream`);

// Runs the modules in src/bin, which .ci/edge.sh builds. A failed assertion in one is a trap here.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";

// With no imports, a module has no clock, randomness or stderr to lean on.
async function load(name) {
  const bytes = await readFile(`${process.env.EDGE_MODULES}/${name}.wasm`);
  const { instance } = await WebAssembly.instantiate(bytes, {});
  return () => instance.exports.main(0, 0);
}

test("an illegal call is refused and the legal ones run", async () => {
  const refusals = await load("strict");
  assert.equal(refusals(), 1);
});

test("the edge warning is sent once over two runs in warn mode", async () => {
  const edgeWarnings = await load("warn");
  assert.deepEqual([edgeWarnings(), edgeWarnings()], [1, 0]);
});

test("a tool's panic aborts the module", async () => {
  assert.throws(await load("panics"), WebAssembly.RuntimeError);
});

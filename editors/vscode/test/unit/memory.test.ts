import assert from "node:assert/strict";
import { test } from "node:test";
import type { Witness } from "../../src/protocol.ts";
import { Memory, MOST_CELLS, MOST_THREADS } from "../../src/witness/memory.ts";
import { staleReply, witness } from "../support/samples.ts";

function after(run: Witness, step: number): string[] {
  return new Memory(run)
    .after(step)
    .scopes.flatMap(({ title, cells }) =>
      cells.map(
        ({ name, value, before }) => `${title}: ${name} = ${before === undefined ? "" : `${before} -> `}${value}`,
      ),
    );
}

test("a child's write changes its parent's local", () => {
  assert.deepEqual(after(staleReply(), 4), ["root: attempt = second", "root: reply = none -> none"]);
  assert.deepEqual(after(staleReply(), 5), ["root: attempt = second", "root: reply = none -> first"]);
});

test("each thread has its own locals, from its spawn on", () => {
  const run = witness([0], { globals: { g: "0" }, locals: { x: "0" } }, [
    { thread: 0, action: "w", variable: "x", value: "1" },
    { thread: 0, action: "spawn", children: [1] },
    { thread: 1, action: "w", variable: "x", value: "2" },
    { thread: 1, action: "w", variable: "g", value: "3" },
  ]);
  assert.deepEqual(after(run, 0), ["globals: g = 0", "root: x = 0 -> 1"]);
  assert.deepEqual(after(run, 3), ["globals: g = 0 -> 3", "root: x = 1", "worker #1: x = 2"]);
  const [first, , third] = run.steps;
  assert.ok(first && third && !new Memory(run).sameCell(first, third));
});

test("the root's writes to its parent go nowhere", () => {
  const run = witness([], { locals: { x: "0" } }, [
    { thread: 0, action: "o", variable: "x", value: "1" },
    { thread: 0, action: "r", variable: "x", value: "0" },
  ]);
  assert.deepEqual(after(run, 1), ["root: x = 0"]);
});

test("a local may have the name of a property of every object", () => {
  const run = witness([], { locals: { constructor: "0" } }, [
    { thread: 0, action: "w", variable: "constructor", value: "1" },
  ]);
  assert.deepEqual(after(run, 0), ["root: constructor = 0 -> 1"]);
});

test("a large memory is cut, but never of the cell that the step touches", () => {
  const locals = Object.fromEntries(Array.from({ length: 500 }, (_, k) => [`a[${k}]`, "0"]));
  const steps = Array.from({ length: 50 }, (_, k) => ({ thread: k + 1, action: "w", variable: "a[499]", value: "1" }));
  const run = witness(new Array<number>(50).fill(0), { locals }, steps);
  const { scopes, hiddenThreads } = new Memory(run).after(49);
  assert.equal(hiddenThreads, 50 - MOST_THREADS);
  assert.ok(scopes.every(({ hiddenCells }) => hiddenCells === 500 - MOST_CELLS));
  assert.ok(after(run, 49).includes("worker #50: a[499] = 0 -> 1"));
});

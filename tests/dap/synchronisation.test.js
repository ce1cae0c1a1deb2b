// Holders, sleepers, counts and those who wait.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { Session, save } from "./session.js";

const model = (name) => join(import.meta.dirname, "../models", name);

const OWNED = `global owner: thread;
global n: nat;
invariant n < 2;
root() { fork(worker); fork(worker); }
worker() {
  cas(owner, nobody, self);
  fetch_add(n, 1);
}
`;

/** Each thread's name, with the line that it stands at. */
async function places(session) {
  const all = [];
  for (const [id, name] of await session.threads()) all.push(`${name}: ${(await session.stack(id))[0].line}`);
  return all;
}

test("at the end of a deadlock each thread stands where it waits, with what it holds", async (t) => {
  const session = await Session.launched(t, { program: model("lock-order.dpp") });
  assert.deepEqual((await session.scopes()).Globals, { ledger: "free", vault: "free", visits: "0" });
  assert.match(await session.go("continue"), /^exception clerk #1/);
  assert.deepEqual(await places(session), [
    "root (waiting): 10",
    "clerk #1 (waiting, holds ledger): 16",
    "auditor #2 (waiting, holds vault): 26",
  ]);
  assert.equal((await session.scopes()).Globals.vault, "held by auditor #2");
  assert.equal((await session.evaluate("ledger")).result, "held by clerk #1");
  assert.match(session.output, /auditor #2 holds `vault` and waits for `ledger`, which clerk #1 holds/);
  await session.go("reverseContinue");
  assert.deepEqual(await places(session), ["root: 8"]);
});

test("a sleeper stands at its wait, and its condition names it", async (t) => {
  const session = await Session.launched(t, { program: model("lost-wakeup.dpp") });
  assert.equal((await session.scopes()).Globals.changed, "no sleepers");
  assert.equal(await session.go("continue"), "exception waiter #1 (asleep) waiter:18");
  assert.deepEqual((await session.scopes()).Globals, { m: "free", changed: "waiter #1 asleep", ready: "true" });
});

test("a watch reads a thread and a nat, and a broken invariant has a frame", async (t) => {
  const program = save(OWNED);
  const session = await Session.launched(t, { program });
  assert.equal((await session.evaluate("owner == nobody && n == 0")).result, "true");
  await session.breakOn(program, 7);
  assert.equal(await session.atEachStop("owner == self"), "true false");
  assert.deepEqual((await session.stack()).map(({ name, line }) => `${name}:${line}`)[0], "invariant:3");
  for (const [expression, value] of [
    ["n", "2"],
    ["(n)", "2"],
    ["n > 1", "true"],
    ["owner", "#1"],
  ]) {
    assert.equal((await session.evaluate(expression)).result, value, expression);
  }
  await session.setBreakpoints(program, { line: 7, condition: "owner == self" });
  assert.equal(await session.atEachStop("n", "reverseContinue"), "0");
});

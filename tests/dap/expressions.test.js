// Watches, and the conditions and hit counts of breakpoints.

import assert from "node:assert/strict";
import { test } from "node:test";
import { RACE, Session, save } from "./session.js";

const WATCHED = `const N = 3;
type Mood = {calm, cross};
global g: 0..2 = 2;
global a[N]: 0..9;
local mood: Mood;
local slots[2]: 0..9;
root() {
  a[2] = 7; mood = cross; slots[1] = 4;
  var outer: 0..9 = 5;
  spawn(child(1));
  assert g != 0;
}
child(k: 0..1) {
  await parent.slots[k] == 4 && a[2] == 7;
  var own[2]: 0..9 = 6;
  finish(k + 1);
}
finish(n: 0..2) {
  g = 0;
  var later: bool;
}
`;

const COUNTING = `global sum: 0..21;
root() {
  for (k in 1..6)
    sum = sum + k;
  assert sum < 21;
}
`;

test("any expression without calls has a value, in the console, a watch and a hover", async (t) => {
  const program = save(WATCHED);
  const session = await Session.launched(t, { program });
  await session.breakOn(program, 19);
  await session.go("continue");
  for (const [expression, value, level] of [
    ["a[g]", "7"],
    ["a[a[g] - 5] * -n + N", "-11"],
    ["parent.slots[n - 1] % 3", "1"],
    ["parent.mood == cross && mood != cross", "true"],
    ["g == 2 || a[g + 1] == 0", "true"],
    [" !(g < N) // a comment", "false"],
    ["calm", "calm"],
    ["own[k] + k;", "7", 1],
    ["own", "[6, 6]", 1],
  ]) {
    for (const context of ["repl", "watch", "hover"]) {
      assert.equal((await session.evaluate(expression, level, context)).result, value, expression);
    }
  }
  for (const [expression, why] of [
    ["a[g + 1]", /index 3 is outside 0\.\.2/],
    ["1 / (g - 2)", /division by zero/],
    ["k", /nothing named `k` here/],
    ["later", /nothing named `later` here/],
    ["mood + 1", /needs numbers/],
    ["a + 1", /is an array/],
    ["finish(1)", /`finish`/],
    ["* && true", /choice/],
    ["g = 1", /expected one expression|`==`/],
    ["g; const b = 2", /expected one expression/],
    ["", /expected one expression/],
    ["(".repeat(100_000), /nested/],
  ]) {
    await assert.rejects(session.evaluate(expression), why, expression.slice(0, 20));
  }
  session.thread = 1;
  assert.equal((await session.evaluate("outer + slots[1]")).result, "9");
  await assert.rejects(session.evaluate("parent.mood == calm"), /the root has no parent/);
});

test("a call is refused, and an automaton's counters are numbers", async (t) => {
  const race = await Session.launched(t, { program: save(RACE) });
  await assert.rejects(race.evaluate("bump(1) + 1"), /cannot make a call/);
  const program = save("global g: {0, #};\nautomaton root {\ncounter c;\na -> a : c += 1;\na -> b : w(g, #), c -= 3;\n}\n");
  const session = await Session.launched(t, { program });
  await session.setBreakpoints(program, { line: 4, condition: "c > 0" });
  assert.equal(await session.atEachStop("c * 10"), "10 20");
});

test("conditions and hit counts pick the same stops in both directions", async (t) => {
  const program = save(COUNTING);
  const session = await Session.launched(t, { program });
  for (const [breakpoint, stops] of [
    [{ condition: "sum >= 3 && k != 4" }, "3 5 6"],
    [{ condition: "false" }, ""],
    [{ condition: " ", hitCondition: "" }, "1 2 3 4 5 6"],
    [{ hitCondition: "3" }, "3"],
    [{ hitCondition: ">= 5" }, "5 6"],
    [{ hitCondition: ">5" }, "6"],
    [{ hitCondition: "< 3" }, "1 2"],
    [{ hitCondition: "% 2" }, "2 4 6"],
    [{ condition: "k % 2 == 1", hitCondition: "== 2" }, "3"],
  ]) {
    assert.equal((await session.setBreakpoints(program, { line: 4, ...breakpoint }))[0].verified, true);
    assert.equal(await session.atEachStop("k"), stops);
    assert.equal(await session.atEachStop("k", "reverseContinue"), stops.split(" ").reverse().join(" "));
  }
});

test("a condition is that of the thread which comes to the line, even if set before the launch", async (t) => {
  const session = new Session(t);
  const program = save(RACE);
  await session.client.start();
  const { body } = await session.client.initializeRequest();
  assert.ok(body.supportsConditionalBreakpoints && body.supportsHitConditionalBreakpoints);
  await session.setBreakpoints(program, { line: 13, condition: "next == 2 && parent.open" });
  await session.client.launchRequest({ program, stopOnEntry: false });
  assert.equal(await session.go("configurationDone"), "breakpoint adder(1) #2 adder:13");
});

test("a breakpoint that makes no sense says why, and a condition that faults stops", async (t) => {
  const program = save(COUNTING);
  const session = await Session.launched(t, { program });
  for (const [breakpoint, why] of [
    [{ condition: "sum" }, /must be `bool`/],
    [{ condition: "total > 1" }, /nothing named `total`/],
    [{ hitCondition: "often" }, /hit count/],
    [{ hitCondition: "% 0" }, /hit count/],
  ]) {
    const [{ verified, message }] = await session.setBreakpoints(program, { line: 4, ...breakpoint });
    assert.equal(verified, false);
    assert.match(message, why);
  }
  await session.setBreakpoints(program, { line: 4, condition: "6 / (k - 2) > 6" });
  assert.equal(await session.atEachStop("k"), "2");
  assert.match(session.output, /condition has no value here: division by zero/);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { circleThrough } from "../../src/witness/circle.ts";
import { matching } from "../../src/witness/filter.ts";
import { Geometry, ROW } from "../../src/witness/geometry.ts";
import { describe } from "../../src/witness/phases.ts";
import { Rows } from "../../src/witness/rows.ts";
import { Run } from "../../src/witness/run.ts";
import { lineRange, relay, staleReply, witness } from "../support/samples.ts";

const branching = () =>
  witness([0], {}, [
    { thread: 0, action: "spawn", children: [1] },
    { thread: 0, action: "call", branch: "10" },
    { thread: 0, action: "call", branch: "2.1" },
    { thread: 1, action: "call" },
    { thread: 0, action: "fail" },
  ]);

test("lanes stand in the order of the spawn tree, not of the spawns", () => {
  const { lanes } = new Run(witness([0, 0, 1, 2, 1], {}, [{ thread: 0, action: "fail" }]));
  assert.deepEqual(
    lanes.map(({ label, depth }) => `${depth} ${label}`),
    ["0 root", "1 worker #1", "2 worker #3", "2 worker #5", "1 worker #2", "2 worker #4"],
  );
});

test("a spawn tree may be 20,000 deep", () => {
  const parents = Array.from({ length: 20_000 }, (_, k) => k);
  assert.equal(new Run(witness(parents, {}, [{ thread: 0, action: "fail" }])).lanes.at(-1)?.depth, 20_000);
});

test("each branch of parallel has a lane, in source order, before the thread's children", () => {
  assert.deepEqual(
    new Run(branching()).lanes.map(({ label }) => label),
    ["root", "branch 2", "branch 2.1", "branch 10", "worker #1"],
  );
});

test("the reads of one write by one thread share a link", () => {
  assert.deepEqual(
    new Run(staleReply()).links.map(({ write, reads }) => [write, reads]),
    [
      [0, [2]],
      [5, [6, 7]],
    ],
  );
});

test("links beside one lane take different tracks only while they overlap", () => {
  const access = (action: string, variable: string, from?: number) => ({ thread: 0, action, variable, from });
  const steps = [access("w", "a"), access("w", "b"), access("r", "a", 0), access("r", "b", 1)];
  const { links } = new Run(witness([], {}, [...steps, access("w", "a"), access("r", "a", 4)]));
  assert.deepEqual(
    links.map(({ track }) => track),
    [0, 1, 0],
  );
});

test("moves follow threads and values, and stop at the ends", () => {
  const run = new Run(staleReply());
  assert.equal(run.target(2, "nextOfThread"), 5);
  assert.equal(run.target(5, "nextOfThread"), undefined);
  assert.equal(run.target(2, "previousOfThread"), 1, "before a thread's first step comes its spawn");
  assert.equal(run.target(2, "write"), 0);
  assert.equal(run.target(3, "write"), undefined);
  assert.equal(run.target(5, "reader"), 6);
  assert.equal(run.target(6, "reader"), 7);
  assert.equal(run.target(0, "previous"), undefined);
  assert.equal(run.target(8, "next"), undefined);
});

test("a filter keeps the steps that meet all of it, and only a jump along a value leaves them", () => {
  const run = new Run(staleReply());
  assert.deepEqual(matching(run, { thread: 0, variable: "reply", text: "READS" }), [6, 7]);
  const rows = new Rows(matching(run, { thread: 1 }));
  const moves = ["first", "last", "next", "previous", "previousOfThread", "write"] as const;
  assert.deepEqual(
    moves.map((move) => run.target(2, move, rows)),
    [undefined, 5, 5, undefined, undefined, 0],
  );
  const view = { left: 0, top: 0, width: 600, height: 20 * ROW };
  assert.deepEqual(new Geometry(run, 600, 7, rows).sight(view).links, []);
  assert.equal(new Geometry(run, 600, 7, rows.with(0)).sight(view).links.length, 1);
});

test("after a branch's last step comes the rest of its thread", () => {
  assert.equal(new Run(branching()).target(2, "nextOfThread"), 4);
});

test("a few lanes fit the width, and many are crowded and scroll", () => {
  const few = new Geometry(new Run(staleReply()), 500, 7);
  assert.ok(few.width <= 500 && !few.isCrowded);
  const many = new Geometry(new Run(relay(250, 1)), 500, 7);
  assert.ok(many.width > 500 && many.isCrowded);
});

test("revealing any step of a large run brings it into sight, with little else", () => {
  const run = new Run(relay(250, 20));
  const geometry = new Geometry(run, 600, 7);
  let view = { left: 0, top: 0, width: 600, height: 20 * ROW };
  for (const step of [0, 1, 499, 500, 501, 5000, 37, run.length - 1]) {
    view = { ...view, ...geometry.reveal(step, view) };
    const { steps, lanes, links } = geometry.sight(view);
    assert.ok(steps.includes(step) && lanes.includes(run.at(step).lane), `step ${step}`);
    assert.equal(geometry.beyond(step, view), undefined);
    assert.ok(steps.length <= 21 && lanes.length < 40 && links.length < 20);
  }
});

test("an arrow that only passes through the viewport is in sight", () => {
  const between = Array.from({ length: 100 }, () => ({ thread: 0, action: "call" }));
  const run = new Run(witness([], {}, [{ thread: 0, action: "w" }, ...between, { thread: 0, action: "r", from: 0 }]));
  const view = { left: 0, top: 50 * ROW, width: 600, height: 5 * ROW };
  assert.equal(new Geometry(run, 600, 7).sight(view).links.length, 1);
});

test("a lane holds and sleeps from one step to another, and an atomic step has one number", () => {
  const run = new Run(
    witness([0], {}, [
      { thread: 1, action: "lock", variable: "m", parent: true },
      { thread: 1, action: "wait", variable: "c", joined: true },
      { thread: 0, action: "notify", variable: "c", woken: [1] },
      { thread: 1, action: "unlock", variable: "m", parent: true },
      { thread: 0, action: "fail" },
    ]),
  );
  const steps = [0, 1, 2, 3, 4];
  assert.deepEqual(
    steps.map((step) => run.phases.after(run.at(0).lane, step)).map((phase) => phase && describe(phase)),
    ["holds parent.m", "asleep on c, holds parent.m", "holds parent.m", undefined, undefined],
  );
  assert.deepEqual(
    steps.map((step) => run.number(step)),
    [1, 1, 2, 3, 4],
  );
});

test("a circle leaves out those who only queue behind it", () => {
  const waiter = (behind: number[]) => ({ thread: 0, line: 1, range: lineRange(0), text: "", blamed: true, behind });
  const waiters = [[2], [0], [3, 1], [], [0], [5]].map(waiter);
  assert.deepEqual(
    [0, 4, 5].map((start) => circleThrough(waiters, start)),
    [[0, 2, 1], [], [5]],
  );
});

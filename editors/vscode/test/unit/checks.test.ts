import assert from "node:assert/strict";
import { test } from "node:test";
import { labelled, marksByLine, totals } from "../../src/extension/marks.ts";
import { nearestFailure, shift } from "../../src/extension/places.ts";
import type { Check, Verdict } from "../../src/protocol.ts";
import { lineRange } from "../support/samples.ts";

const at = (line: number, character: number) => ({ line, character });
const check = (line: number, verdict: Verdict, more?: Partial<Check>): Check => ({
  kind: "assert",
  range: lineRange(line),
  verdict,
  label: "",
  ...more,
});

test("a position moves with its character, whatever is replaced around it", () => {
  const text = "ab\ncd$e\nf";
  const position = (within: string, offset: number) => {
    const lines = within.slice(0, offset).split("\n");
    return at(lines.length - 1, lines.at(-1)?.length ?? 0);
  };
  for (let start = 0; start <= text.length; start++) {
    for (let end = start; end <= text.length; end++) {
      for (const inserted of ["", "xy", "\n", "x\n\nyz"]) {
        const edited = text.slice(0, start) + inserted + text.slice(end);
        const edit = { range: { start: position(text, start), end: position(text, end) }, text: inserted };
        const expected = position(edited, edited.includes("$") ? edited.indexOf("$") : start);
        assert.deepEqual(shift(position(text, text.indexOf("$")), [edit]), expected);
      }
    }
  }
});

test("a command means the nearest failing check", () => {
  const checks = [check(1, "reachable"), check(6, "safe"), check(9, "reachable")];
  assert.equal(nearestFailure(checks, at(6, 3)), checks[2]);
  assert.equal(nearestFailure([check(6, "safe")], at(6, 3)), undefined);
});

test("a line is marked safe only when all of its checks are", () => {
  const checks = [check(1, "reachable"), check(1, "safe"), check(2, "safe"), check(2, "checking")];
  checks.push(check(3, "safe", { reached: false }));
  assert.deepEqual(Object.fromEntries(marksByLine(checks)), { 1: "reachable", 2: "checking", 3: "unreached" });
  assert.deepEqual(
    totals(checks).map(({ text }) => text),
    ["1 failing", "1 checking", "1 never reached", "2 safe"],
  );
});

test("a statement with two checks is called safe only if both are", () => {
  const pairs = (["reachable", "checking", "safe"] as const).flatMap((it, line) => [
    check(line, "safe"),
    check(line, it),
  ]);
  assert.deepEqual(labelled(pairs), [check(0, "reachable"), check(1, "checking"), check(2, "safe")]);
  const [certified, uncertified] = [check(0, "safe", { certified: true }), check(0, "safe", { certified: false })];
  assert.deepEqual(labelled([certified, uncertified]), [uncertified]);
});

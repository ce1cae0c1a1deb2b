// Witnesses in the server's format, made without it.

import type { Range, Step, Witness } from "../../src/protocol.ts";

type Sketch = Partial<Step> & Pick<Step, "thread" | "action">;

export function lineRange(line: number): Range {
  return { start: { line, character: 2 }, end: { line, character: 20 } };
}

/** `parents[k]` is the parent of thread k + 1. Step k stands on line k + 1, unless it says otherwise. */
export function witness(parents: number[], initial: Partial<Witness["initial"]>, sketches: Sketch[]): Witness {
  const steps = sketches.map((sketch, index): Step => {
    const { action, variable = "", value = "" } = sketch;
    const access = `${"ri".includes(action) ? "reads" : "writes"} ${"io".includes(action) ? "parent." : ""}${variable}`;
    const line = sketch.line ?? index + 1;
    return { line, range: lineRange(line - 1), text: variable ? `${access} = ${value}` : action, ...sketch };
  });
  const children = parents.map((parent, k) => ({ id: k + 1, parent, process: "worker", label: `worker #${k + 1}` }));
  return {
    check: { kind: "assert", range: lineRange(steps.length - 1) },
    initial: { globals: {}, locals: {}, ...initial },
    threads: [{ id: 0, parent: null, process: "root", label: "root" }, ...children],
    steps,
  };
}

export function staleReply(): Witness {
  return witness([0], { locals: { attempt: "none", reply: "none" } }, [
    { thread: 0, action: "w", variable: "attempt", value: "first" },
    { thread: 0, action: "spawn", children: [1] },
    { thread: 1, action: "i", variable: "attempt", value: "first", from: 0 },
    { thread: 0, action: "w", variable: "attempt", value: "second" },
    { thread: 0, action: "w", variable: "reply", value: "none" },
    { thread: 1, action: "o", variable: "reply", value: "first" },
    { thread: 0, action: "r", variable: "reply", value: "first", from: 5 },
    { thread: 0, action: "r", variable: "reply", value: "first", from: 5 },
    { thread: 0, action: "fail", message: "the assertion is false" },
  ]);
}

/** Each of the workers in turn adds one to a counter, `rounds` times over. */
export function relay(workers: number, rounds: number): Witness {
  const children = Array.from({ length: workers }, (_, k) => k + 1);
  const steps: Sketch[] = [{ thread: 0, action: "spawn", children }];
  const read = (thread: number, count: number) => {
    const from = count > 0 ? steps.length - 1 : undefined;
    steps.push({ thread, line: 7, action: "r", variable: "count", value: String(count), from });
  };
  for (let count = 0; count < workers * rounds; count++) {
    const thread = (count % workers) + 1;
    read(thread, count);
    steps.push({ thread, line: 8, action: "w", variable: "count", value: String(count + 1) });
  }
  read(0, workers * rounds);
  steps.push({ thread: 0, line: 4, action: "fail" });
  return witness(new Array<number>(workers).fill(0), { globals: { count: "0" } }, steps);
}

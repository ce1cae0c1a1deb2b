// The circle of a deadlock: waiters of whom each waits for the next, and the last for the first.

import type { Waiter } from "../protocol.ts";

/** The shortest circle through the waiter `start`, as positions in the list. It is empty if there is none. */
export function circleThrough(waiters: Waiter[], start: number): number[] {
  // Breadth first: a map's iterator also visits the entries that are added on the way.
  const cameFrom = new Map<number, number | undefined>([[start, undefined]]);
  for (const waiter of cameFrom.keys()) {
    const behind = waiters[waiter]?.behind ?? [];
    if (behind.includes(start)) {
      const circle = [];
      for (let at: number | undefined = waiter; at !== undefined; at = cameFrom.get(at)) circle.push(at);
      return circle.reverse();
    }
    for (const next of behind) if (!cameFrom.has(next)) cameFrom.set(next, waiter);
  }
  return [];
}

// Where checks are: after an edit, and relative to the cursor.

import type { Check, Position, Range } from "../protocol.ts";

export interface Edit {
  range: Range;
  text: string;
}

function compare(a: Position, b: Position): number {
  return a.line - b.line || a.character - b.character;
}

/** Where a position stands after the edits, applied in order. One inside a replaced range goes to its start. */
export function shift(position: Position, edits: readonly Edit[]): Position {
  return edits.reduce((at, { range: { start, end }, text }) => {
    if (compare(at, start) < 0) return at;
    if (compare(at, end) < 0) return start;
    const lines = text.split(/\r\n|\r|\n/);
    const line = at.line - end.line + start.line + lines.length - 1;
    if (at.line > end.line) return { line, character: at.character };
    const inserted = (lines.at(-1)?.length ?? 0) + (lines.length === 1 ? start.character : 0);
    return { line, character: at.character - end.character + inserted };
  }, position);
}

/** The failing check that a command at the cursor means: the one under it, or else the nearest. */
export function nearestFailure(checks: readonly Check[], cursor: Position): Check | undefined {
  const distance = ({ range: { start, end } }: Check) =>
    compare(start, cursor) <= 0 && compare(cursor, end) <= 0 ? -1 : Math.abs(start.line - cursor.line);
  return checks.filter((check) => check.verdict === "reachable").sort((a, b) => distance(a) - distance(b))[0];
}

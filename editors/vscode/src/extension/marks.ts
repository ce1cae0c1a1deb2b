// How verdicts are named and counted, in the gutter and the status bar.

import type { Check, Verdict } from "../protocol.ts";

export type Mark = Verdict | "unreached";

/** Worst first. */
export const MARKS: readonly Mark[] = ["reachable", "checking", "unknown", "unreached", "safe"];

const WORDS: Record<Mark, string> = {
  reachable: "failing",
  checking: "checking",
  unknown: "unknown",
  unreached: "never reached",
  safe: "safe",
};

function markOf(check: Check): Mark {
  return check.verdict === "safe" && check.reached === false ? "unreached" : check.verdict;
}

/** A line with several checks gets the worst of their marks. */
export function marksByLine(checks: readonly Check[]): Map<number, Mark> {
  const worstLast = checks.toSorted((a, b) => MARKS.indexOf(markOf(b)) - MARKS.indexOf(markOf(a)));
  return new Map(worstLast.map((check) => [check.range.start.line, markOf(check)]));
}

/** A statement with several checks is called safe or certified only if they all are, and then once. */
export function labelled(checks: readonly Check[]): Check[] {
  const statements = new Map<string, Check[]>();
  for (const check of checks) {
    const key = JSON.stringify(check.range);
    statements.set(key, [...(statements.get(key) ?? []), check]);
  }
  return [...statements.values()].flatMap((own) => {
    const others = own.filter(({ verdict }) => verdict !== "safe");
    return others.length > 0 ? others : (own.find(({ certified }) => !certified) ?? own.slice(0, 1));
  });
}

/** "1 failing", "2 safe", worst first. */
export function totals(checks: readonly Check[]): { mark: Mark; text: string }[] {
  return MARKS.flatMap((mark) => {
    const number = checks.filter((check) => markOf(check) === mark).length;
    return number > 0 ? [{ mark, text: `${number} ${WORDS[mark]}` }] : [];
  });
}

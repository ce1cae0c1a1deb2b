// Below the chart: the selected step in words, its source line, and the memory after it.

import { isRead, isWrite, MOST_THREADS, type Cell, type Scope } from "../witness/memory.ts";
import { describe } from "../witness/phases.ts";
import type { Run } from "../witness/run.ts";
import { count } from "../words.ts";
import { button, classes, html } from "./dom.ts";
import { hue } from "./scene.ts";

type Select = (step: number) => void;

const MOST_READERS = 3;

export function drawDetail(run: Run, selected: number, source: string[], select: Select): HTMLElement[] {
  const { step, lane } = run.at(selected);
  const { scopes, hiddenThreads } = run.memory.after(selected);
  const memory = html("dl", "memory", ...scopes.flatMap((scope) => drawScope(run, scope, select)));
  if (hiddenThreads > 0) memory.append(html("dd", "more", `and the locals of ${count(hiddenThreads, "more thread")}`));
  memory.prepend(...drawHolders(run, selected));
  const sentence = html("p", "sentence", html("b", `who ${hue(lane)}`, lane.name), " ", html("code", "", step.text));
  sentence.append(html("span", "aside", ...aside(run, selected, select)));
  return [
    sentence,
    html(
      "p",
      "source",
      html("span", "aside", String(step.line)),
      html("code", "", source[step.line - 1]?.trim() ?? ""),
    ),
    ...(memory.hasChildNodes() ? [html("h2", "", "Memory after this step"), memory] : []),
  ];
}

/** Where a read's value came from, or where a write's went. */
function aside(run: Run, selected: number, select: Select): (Node | string)[] {
  const { step, lane } = run.at(selected);
  const link = (index: number) => {
    const onClick = () => {
      select(index);
    };
    return button("link", "Go to this step", onClick, `${run.at(index).lane.name} at step ${run.number(index)}`);
  };
  if (isRead(step)) {
    if (step.from !== undefined) return [", written by ", link(step.from)];
    const orphan = step.action === "i" && step.thread === 0;
    return [orphan ? `: ${lane.name} has no parent, so any value will do` : ", its initial value"];
  }
  if (!isWrite(step)) return [];
  const readers = run.readers(selected);
  if (readers.length === 0) return [", which no step reads"];
  const links = readers.slice(0, MOST_READERS).flatMap((read, place) => [place > 0 ? ", " : "", link(read)]);
  const rest = readers.length - MOST_READERS;
  return [", read by ", ...links, rest > 0 ? ` and ${count(rest, "more step")}` : ""];
}

/** Who holds a mutex or sleeps, with the lane that has just moved first. */
function drawHolders(run: Run, selected: number): HTMLElement[] {
  const busy = [...new Set([run.at(selected).lane, ...run.lanes])].flatMap((lane) => {
    const phase = run.phases.after(lane, selected);
    return phase ? [{ lane, phase }] : [];
  });
  const shown = busy
    .slice(0, MOST_THREADS)
    .map(({ lane, phase }) =>
      html("span", "cell holder", html("b", `who ${hue(lane)}`, lane.name), ` ${describe(phase)}`),
    );
  if (busy.length > shown.length) shown.push(html("span", "more", `and ${busy.length - shown.length} more`));
  return shown.length > 0 ? [html("dt", "", "threads"), html("dd", "", ...shown)] : [];
}

function drawScope(run: Run, { title, cells, hiddenCells }: Scope, select: Select): HTMLElement[] {
  const values = html("dd", "", ...cells.map((cell) => drawCell(run, cell, select)));
  if (hiddenCells > 0) values.append(html("span", "more", `and ${hiddenCells} more`));
  return [html("dt", "", title), values];
}

function drawCell(run: Run, { name, value, writtenAt, access, before }: Cell, select: Select): HTMLElement {
  const className = classes("cell", { changed: access === "write", seen: access === "read" });
  const change = before === undefined || before === value ? [] : [html("del", "", before), " → "];
  const content = [`${name} = `, ...change, html("b", "", value)];
  if (writtenAt === undefined) return html("span", `${className} initial`, ...content);
  const onClick = () => {
    select(writtenAt);
  };
  return button(className, `Written at step ${run.number(writtenAt)}`, onClick, ...content);
}

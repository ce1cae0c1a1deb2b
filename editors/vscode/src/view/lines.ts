// The drawing under the captions: lifelines, spawns, atomic steps, dots, and the arrows from writes to reads.

import { ROW } from "../witness/geometry.ts";
import type { Lane } from "../witness/lanes.ts";
import type { Link } from "../witness/links.ts";
import { isRead, isWrite } from "../witness/memory.ts";
import { isSynchronisation } from "../witness/phases.ts";
import { classes, svg } from "./dom.ts";
import { drawPhases } from "./phases.ts";
import { clip, hue, type Scene } from "./scene.ts";

const BEND = 6;
const DOT = 4.5;

export function drawLines(scene: Scene): SVGElement {
  const { view, sight } = scene;
  return svg(
    "svg",
    { width: view.width, height: view.height, viewBox: `${view.left} ${view.top} ${view.width} ${view.height}` },
    ...sight.lanes.flatMap((lane) => lifeline(scene, lane)),
    ...drawPhases(scene),
    ...stuck(scene),
    ...sight.steps.flatMap((step) => spawnLines(scene, step)),
    ...arrows(scene),
    ...atomicSteps(scene),
    ...sight.steps.map((step) => dot(scene, step)),
  );
}

function path(className: string, d: string): SVGElement {
  return svg("path", { class: className, d });
}

/** Branches leave their thread between two rows, since no step stands for that. */
function birthY({ geometry }: Scene, lane: Lane): number {
  if (lane.origin === undefined) return 0;
  return geometry.y(lane.origin) + (lane.isBranch && geometry.rows.has(lane.origin) ? ROW / 2 : 0);
}

/** Dotted while the thread waits for its first step, solid from there to its last, or to the end of a deadlock. */
function lifeline(scene: Scene, lane: Lane): SVGElement[] {
  const { run, geometry } = scene;
  const last = run.waiters.some((it) => it.lane === lane) ? run.length - 1 : lane.steps.at(-1);
  const first = lane.steps[0] ?? last;
  if (first === undefined || last === undefined) return [];
  const segment = (className: string, from: number, to: number) =>
    path(`${className} ${hue(lane)}`, `M${geometry.x(lane)} ${clip(scene, from)}V${clip(scene, to)}`);
  return [
    segment(
      geometry.isCrowded ? "waiting crowded" : "waiting",
      birthY(scene, lane) + (lane.origin === undefined ? 0 : BEND),
      geometry.y(first),
    ),
    segment("lifeline", geometry.y(first), geometry.y(last)),
  ];
}

/** A bar ends the lane of each waiter, but for the one that has the failure's cross. */
function stuck({ run, geometry, sight }: Scene): SVGElement[] {
  const end = run.length - 1;
  return run.waiters
    .filter(({ lane }) => sight.steps.includes(end) && sight.lanes.includes(lane) && lane !== run.at(end).lane)
    .map(({ waiter, lane }) =>
      path(classes("stuck", { blamed: waiter.blamed }), `M${geometry.x(lane) - 6} ${geometry.y(end)}h12`),
    );
}

/** One outline holds the dots of all the parts of an atomic step. */
function atomicSteps(scene: Scene): SVGElement[] {
  const { run, geometry, sight } = scene;
  const steps = new Map(sight.steps.map((step) => run.parts(step)).filter(([first, last]) => first < last));
  const radius = DOT + 3;
  return [...steps].map(([first, last]) => {
    const [{ lane }, top, bottom] = [run.at(first), clip(scene, geometry.y(first)), clip(scene, geometry.y(last))];
    const box = { x: geometry.x(lane) - radius, y: top - radius, width: 2 * radius, height: bottom - top + 2 * radius };
    return svg("rect", { class: `atomic ${hue(lane)}`, ...box, rx: radius });
  });
}

function spawnLines(scene: Scene, row: number): SVGElement[] {
  const { run, geometry, sight } = scene;
  const spawner = run.at(row).lane;
  const born = run.lanes.filter((lane) => lane.origin === row);
  return [true, false].flatMap((isBranch) => {
    const children = born.filter((lane) => lane.isBranch === isBranch);
    const farthest = children.at(-1);
    if (!farthest) return [];
    const y = birthY(scene, farthest);
    const bends = children
      .filter((lane) => sight.lanes.includes(lane))
      .map((lane) => `M${geometry.x(lane) - BEND} ${y}q${BEND} 0 ${BEND} ${BEND}`);
    const across = `M${geometry.x(spawner)} ${geometry.y(row)}V${y}H${geometry.x(farthest) - BEND}`;
    return [path(`fork ${hue(spawner)}`, across + bends.join(""))];
  });
}

/** The arrows of the selected step stand out, and are drawn last. */
function arrows(scene: Scene): SVGElement[] {
  const { run, sight, selected } = scene;
  const steps = new Set(sight.steps);
  const inSight = (read: number) => steps.has(read);
  const draw = (className: string, links: Link[]) => [
    path(className, links.map((link) => shaft(scene, link, link.reads.filter(inSight))).join("")),
    path(
      `${className} tip`,
      links.flatMap((link) => link.reads.filter(inSight).map((read) => head(scene, link, read))).join(""),
    ),
  ];
  const { step, lane } = run.at(selected);
  const chosen = sight.links.flatMap((link) => {
    if (link.write === selected) return [link];
    return link.write === step.from && link.reader === lane ? [{ ...link, reads: [selected], lastRead: selected }] : [];
  });
  return [...draw("arrow", sight.links), ...draw("arrow chosen", chosen)];
}

/** Across from the write to the reader's track, down, and in to each read. */
function shaft(scene: Scene, link: Link, reads: number[]): string {
  const { geometry } = scene;
  const [start, track, top] = [geometry.x(link.writer), geometry.trackX(link), geometry.y(link.write)];
  const bend = Math.sign(track - start) * Math.min(BEND, Math.abs(track - start));
  const across = `M${start} ${top}H${track - bend}q${bend} 0 ${bend} ${BEND}`;
  const down = `M${track} ${clip(scene, top + BEND)}V${clip(scene, geometry.y(link.lastRead) - BEND)}`;
  const entries = reads.map(
    (read) => `M${track} ${geometry.y(read) - BEND}q0 ${BEND} ${BEND} ${BEND}H${geometry.x(link.reader) - 2 * DOT}`,
  );
  return across + down + entries.join("");
}

function head({ geometry }: Scene, link: Link, read: number): string {
  return `M${geometry.x(link.reader) - DOT - 1} ${geometry.y(read)}l-5.5 -3.5v7z`;
}

/** A write is filled, a read is hollow, synchronisation is a diamond, the failure is a cross, and the rest are small. */
function dot({ run, geometry }: Scene, row: number): SVGElement {
  const { step, lane } = run.at(row);
  const [cx, cy] = [geometry.x(lane), geometry.y(row)];
  if (step.action === "fail") return path("cross", `M${cx - 4} ${cy - 4}l8 8m0 -8l-8 8`);
  if (isSynchronisation(step))
    return path(`dot ${hue(lane)}`, `M${cx} ${cy - DOT}l${DOT} ${DOT}l${-DOT} ${DOT}l${-DOT} ${-DOT}z`);
  const r = isRead(step) || isWrite(step) ? DOT : DOT / 2;
  return svg("circle", { class: `dot ${hue(lane)}${isRead(step) ? " hollow" : ""}`, cx, cy, r });
}

// Along each lane: a band while it holds a mutex, dashes while it sleeps, and words that say which.

import type { Lane } from "../witness/lanes.ts";
import { describe, type Phase } from "../witness/phases.ts";
import { svg } from "./dom.ts";
import { clip, hue, type Scene } from "./scene.ts";

/** The width of the band for one mutex, for two, and for more. */
const BANDS = [9, 15, 20];
const LABEL_GAP = 13;

function inSight({ run, sight }: Scene, lane: Lane): Phase[] {
  // A phase that begins or ends on a hidden step reaches to between two rows.
  return run.phases.between(lane, (sight.steps[0] ?? 0) - 1, sight.steps.at(-1) ?? -1);
}

export function drawPhases(scene: Scene): SVGElement[] {
  return scene.sight.lanes.flatMap((lane) =>
    inSight(scene, lane).flatMap((phase) => [...lines(scene, lane, phase), ...label(scene, lane, phase)]),
  );
}

function lines(scene: Scene, lane: Lane, { from, to, holds, sleepsOn }: Phase): SVGElement[] {
  const { geometry } = scene;
  const d = `M${geometry.x(lane)} ${clip(scene, geometry.y(from))}V${clip(scene, geometry.y(to))}`;
  const sleep =
    sleepsOn === undefined ? [] : ["erased", `asleep ${hue(lane)}`].map((it) => svg("path", { class: it, d }));
  const width = BANDS[Math.min(holds.length, BANDS.length) - 1];
  return width ? [...sleep, svg("path", { class: `held ${hue(lane)}`, d, "stroke-width": width })] : sleep;
}

/** On the first row in sight where another lane moves, and leaves room. */
function label({ run, geometry, sight, view }: Scene, lane: Lane, phase: Phase): SVGElement[] {
  const text = describe(phase);
  const width = LABEL_GAP + geometry.measure(text);
  if (width > geometry.laneWidth && lane !== run.lanes.at(-1)) return [];
  const isFree = (step: number) =>
    run.at(step).lane !== lane && !geometry.beyond(step, view) && geometry.leavesRoom(step, lane, width);
  const row = sight.steps.find((step) => step > phase.from && step <= phase.to && isFree(step));
  if (row === undefined) return [];
  const place = { x: geometry.x(lane) + LABEL_GAP, y: geometry.y(row) };
  return [svg("text", { class: `phase ${hue(lane)}`, ...place }, text)];
}

// The head of the chart: the spawn tree, with each thread's name above its lane.

import type { Lane } from "../witness/lanes.ts";
import { classes, html, pixels, svg } from "./dom.ts";
import { hue, type Scene } from "./scene.ts";

const TOP = 8;
const LEVEL = 9;
/** A deeper tree is squeezed into this many levels' height. */
const MOST_LEVELS = 4;

export function drawTree(scene: Scene, gutter: number, select: (step: number) => void): Element[] {
  const { run, geometry, view, sight, selected } = scene;
  const depth = run.lanes.reduce((most, lane) => Math.max(most, lane.depth), 1);
  const levels = Math.min(depth, MOST_LEVELS) * LEVEL;
  const height = 2 * TOP + levels;
  const y = (lane: Lane) => TOP + (lane.depth * levels) / depth;

  // Each parent has one bar, which reaches its last child.
  const bars = new Map(run.lanes.flatMap((lane) => (lane.parent ? [[lane.parent, lane] as const] : [])));
  const across = [...bars].map(([parent, last]) => `M${geometry.x(parent)} ${y(parent)}H${geometry.x(last)}`);
  const down = sight.lanes.map((lane) => `M${geometry.x(lane)} ${y(lane.parent ?? lane)}V${y(lane)}`);
  const drawing = svg(
    "svg",
    { width: view.width, height, viewBox: `${view.left} 0 ${view.width} ${height}` },
    svg("path", { class: "bough", d: [...across, ...down].join("") }),
    ...sight.lanes.flatMap((lane) => [
      svg("path", { class: `lifeline ${hue(lane)}`, d: `M${geometry.x(lane)} ${y(lane)}V${height}` }),
      svg("rect", { class: `dot ${hue(lane)}`, x: geometry.x(lane) - 3, y: y(lane) - 3, width: 6, height: 6, rx: 1 }),
    ]),
  );
  drawing.style.marginLeft = pixels(gutter);

  const names = sight.lanes.map((lane) => {
    const name = html("span", classes(`name ${hue(lane)}`, { acting: lane === run.at(selected).lane }), lane.label);
    name.title = lane.parent && !lane.isBranch ? `${lane.name}, spawned by ${lane.parent.name}` : lane.name;
    name.style.left = pixels(geometry.x(lane) - view.left);
    if (!geometry.isCrowded) name.style.maxWidth = pixels(geometry.laneWidth + 4);
    name.addEventListener("click", () => {
      select(lane.steps.find((step) => step > selected) ?? lane.steps[0] ?? selected);
    });
    return name;
  });
  const strip = html("div", classes("names", { crowded: geometry.isCrowded }), ...names);
  strip.style.marginLeft = pixels(gutter);
  strip.style.width = pixels(view.width);
  const longest = run.lanes.reduce((most, lane) => Math.max(most, lane.label.length), 0);
  strip.style.setProperty("--longest", `${longest}ch`);
  return [drawing, strip, html("span", "numbers", html("span", "", "step"), html("span", "", "line"))];
}

// The circle of a deadlock as a drawing: an arrow leads from each waiter to the one that it waits for.

import type { Run } from "../witness/run.ts";
import { svg } from "./dom.ts";
import { hue } from "./scene.ts";

const [WIDTH, HEIGHT, RADIUS] = [210, 124, 42];
/** In a larger circle, the last place stands for all the rest. */
const MOST_PLACES = 6;
/** The angle between a waiter and the ends of its arrows. */
const CLEARANCE = 0.2;
const MOST_LETTERS = 9;

interface Place {
  name: string;
  /** What it waits at. */
  wants: string;
  className: string;
}

export function drawCircle(circle: Run["waiters"]): SVGElement {
  const all = circle.map(({ waiter, lane }) => ({
    name: lane.name,
    wants: waiter.variable ?? "",
    className: hue(lane),
  }));
  const rest = { name: `${all.length - MOST_PLACES + 1} more`, wants: all.at(-1)?.wants ?? "", className: "rest" };
  const places = all.length > MOST_PLACES ? [...all.slice(0, MOST_PLACES - 1), rest] : all;
  const turn = (2 * Math.PI) / places.length;
  const names = places.map(({ name }) => name);
  return svg(
    "svg",
    {
      class: "circle",
      role: "img",
      "aria-label": [...names, names[0]].join(", which waits for "),
      viewBox: `${-WIDTH / 2} ${-HEIGHT / 2} ${WIDTH} ${HEIGHT}`,
      width: WIDTH,
      height: HEIGHT,
    },
    ...places.flatMap((place, index) => drawPlace(place, index * turn, turn)),
  );
}

/** Angles run clockwise from the top. */
function point(angle: number, radius = RADIUS): { x: number; y: number } {
  return { x: radius * Math.sin(angle), y: -radius * Math.cos(angle) };
}

function drawPlace({ name, wants, className }: Place, angle: number, turn: number): SVGElement[] {
  const tip = angle + turn - CLEARANCE;
  const [dot, from, to] = [point(angle), point(angle + CLEARANCE), point(tip)];
  const arc = `M${from.x} ${from.y}A${RADIUS} ${RADIUS} 0 ${Number(turn > 4)} 1 ${to.x} ${to.y}`;
  const transform = `translate(${to.x} ${to.y}) rotate(${(tip * 180) / Math.PI - 5})`;
  return [
    svg("path", { class: "wants", d: arc }),
    svg("path", { class: "wants tip", d: "M1 0l-7 -3.5v7z", transform }),
    svg("circle", { class: `dot ${className}`, cx: dot.x, cy: dot.y, r: 4.5 }),
    outside(`who ${className}`, name, angle),
    outside("wanted", wants, angle + turn / 2),
  ];
}

/** Words just outside the circle. Long ones lose their start, since the end has the number or the index. */
function outside(className: string, text: string, angle: number): SVGElement {
  const { x, y } = point(angle, RADIUS + 11);
  const isBeside = Math.abs(x) > 1;
  const anchor = isBeside ? (x < 0 ? "end" : "start") : "middle";
  const most = isBeside ? MOST_LETTERS : 3 * MOST_LETTERS;
  const shown = text.length > most ? `…${text.slice(1 - most)}` : text;
  return svg("text", { class: className, x, y, "text-anchor": anchor }, shown, svg("title", {}, text));
}

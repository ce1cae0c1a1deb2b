import type { Geometry, Sight, Viewport } from "../witness/geometry.ts";
import type { Lane } from "../witness/lanes.ts";
import type { Run } from "../witness/run.ts";

/** All that one frame of the chart is drawn from. */
export interface Scene {
  run: Run;
  geometry: Geometry;
  view: Viewport;
  sight: Sight;
  selected: number;
}

const HUES = 6;

/** The class that gives a lane its colour. */
export function hue(lane: Lane): string {
  return `hue${lane.column % HUES}`;
}

import { ROW, type Geometry, type Sight, type Viewport } from "../witness/geometry.ts";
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

/** Cuts a height to just outside the viewport, on a row, so that dashes are few and do not crawl. */
export function clip({ view }: Scene, y: number): number {
  const middleOfRowAt = (height: number) => (Math.floor(height / ROW) + 0.5) * ROW;
  return Math.max(middleOfRowAt(view.top - ROW), Math.min(middleOfRowAt(view.top + view.height + ROW), y));
}

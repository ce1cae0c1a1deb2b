// Where things stand in the chart, in pixels, and which of them a viewport shows.

import type { Lane } from "./lanes.ts";
import type { Link } from "./links.ts";
import { Rows } from "./rows.ts";
import type { Run } from "./run.ts";

export const ROW = 28;
/** From a step's dot to its caption. */
export const CAPTION_GAP = 9;
/** Left of the first lane, for its arrows. */
const MARGIN = 40;
const NARROWEST = 22;
const WIDEST = 360;
/** A lane this wide carries any name across it, cut if need be. */
const NAMED = 120;

export interface Viewport {
  left: number;
  top: number;
  width: number;
  height: number;
}

export interface Sight {
  /** In rising order. */
  steps: number[];
  lanes: Lane[];
  links: Link[];
}

/**
 * Lanes share the width that there is. A row holds one step, so its caption may lie across other lanes, and lanes can
 * grow as narrow as those of a commit graph before the chart must scroll sideways.
 */
export class Geometry {
  readonly laneWidth: number;
  readonly width: number;
  readonly height: number;
  /** Whether the lanes are too narrow for their names. */
  readonly isCrowded: boolean;
  readonly rows: Rows;
  readonly #run: Run;
  readonly #characterWidth: number;
  /** The arrows that have both ends on show. */
  readonly #links: Link[];

  constructor(
    run: Run,
    availableWidth: number,
    characterWidth: number,
    rows = new Rows([...run.witness.steps.keys()]),
  ) {
    this.rows = rows;
    this.#run = run;
    this.#characterWidth = characterWidth;
    this.#links = run.links.flatMap((link) => {
      const reads = rows.has(link.write) ? link.reads.filter((read) => rows.has(read)) : [];
      const lastRead = reads.at(-1);
      return lastRead === undefined ? [] : [{ ...link, reads, lastRead }];
    });
    const captions = run.lanes.map((lane) => lane.steps.reduce((most, step) => Math.max(most, this.#caption(step)), 0));
    const fits = captions.map((caption, column) =>
      column > 0 ? (availableWidth - MARGIN - caption) / column : WIDEST,
    );
    const roomy = Math.max(largest(captions) + MARGIN, NAMED);
    this.laneWidth = Math.floor(
      Math.max(
        NARROWEST,
        fits.reduce((a, b) => Math.min(a, b), roomy),
      ),
    );
    this.width = Math.floor(MARGIN + largest(captions.map((caption, column) => column * this.laneWidth + caption)));
    this.height = rows.steps.length * ROW;
    const name = largest(run.lanes.map(({ label }) => label.length + 1)) * characterWidth;
    this.isCrowded = this.laneWidth < Math.min(name, NAMED);
  }

  /** From a step's dot to the end of its caption. */
  #caption(step: number): number {
    return Math.min(WIDEST, this.#run.at(step).step.text.length * this.#characterWidth + 3 * CAPTION_GAP);
  }

  x(lane: Lane): number {
    return MARGIN + lane.column * this.laneWidth;
  }

  /** A hidden step lies between two rows. */
  y(step: number): number {
    return this.rows.above(step) * ROW + (this.rows.has(step) ? ROW / 2 : 0);
  }

  /** Whether a step's dot and caption leave this much room free, right of another lane. */
  leavesRoom(step: number, lane: Lane, width: number): boolean {
    const [x, dot] = [this.x(lane), this.x(this.#run.at(step).lane)];
    return dot > x + width + CAPTION_GAP || dot + this.#caption(step) < x;
  }

  /** The room that these words take. */
  measure(text: string): number {
    return text.length * this.#characterWidth;
  }

  /** Where a link runs down, just left of its reader. */
  trackX(link: Link): number {
    return this.x(link.reader) - (this.isCrowded ? 16 + 2 * link.track : 19 + 5 * link.track);
  }

  sight(view: Viewport): Sight {
    const firstRow = Math.max(0, Math.floor(view.top / ROW));
    const steps = this.rows.steps.slice(firstRow, Math.floor((view.top + view.height) / ROW) + 1);
    const [first = Infinity, last = -1] = [steps[0], steps.at(-1)];
    const crosses = (a: Lane, b: Lane) =>
      Math.max(this.x(a), this.x(b)) >= view.left - this.laneWidth &&
      Math.min(this.x(a), this.x(b)) <= view.left + view.width + MARGIN;
    return {
      steps,
      lanes: this.#run.lanes.filter((lane) => crosses(lane, lane)),
      links: this.#links.filter(
        ({ write, lastRead, writer, reader }) =>
          write <= last && lastRead >= first && crosses(write >= first ? writer : reader, reader),
      ),
    };
  }

  /** Which side of the viewport a step's dot lies beyond. */
  beyond(step: number, view: Viewport): "left" | "right" | undefined {
    const x = this.x(this.#run.at(step).lane) - view.left;
    if (x < 0) return "left";
    return x > view.width - 5 * CAPTION_GAP ? "right" : undefined;
  }

  /** The sideways scroll that leaves room on both sides of a step, and more for its caption. */
  centre(step: number, view: Viewport): number {
    return this.x(this.#run.at(step).lane) - view.width / 3;
  }

  /** The nearest scroll position that shows a step and its caption, with a row to spare. A far step is centred. */
  reveal(index: number, view: Viewport): { left: number; top: number } {
    const [x, y] = [this.x(this.#run.at(index).lane), this.y(index)];
    return {
      left: scrollToShow(x - MARGIN, x + this.#caption(index), view.left, view.width, this.width),
      top: scrollToShow(y - 1.5 * ROW, y + 1.5 * ROW, view.top, view.height, this.height),
    };
  }
}

function largest(numbers: number[]): number {
  return numbers.reduce((a, b) => Math.max(a, b), 0);
}

function scrollToShow(start: number, end: number, scroll: number, size: number, total: number): number {
  const nearest = Math.min(start, Math.max(scroll, end - size));
  const centred = Math.min(start, (start + end - size) / 2);
  return Math.max(0, Math.min(total - size, Math.abs(nearest - scroll) > size / 2 ? centred : nearest));
}

// The steps of a run that are on show, and the row of each.

/** How many of the numbers, which are in rising order, are less than this one. */
export function countBelow(numbers: readonly number[], bound: number): number {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((numbers[middle] ?? bound) < bound) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Rows {
  /** The step in each row, in rising order. */
  readonly steps: readonly number[];

  constructor(steps: readonly number[]) {
    this.steps = steps;
  }

  /** How many rows lie above a step, which for one on show is its row. */
  above(step: number): number {
    return countBelow(this.steps, step);
  }

  has(step: number): boolean {
    return this.steps[this.above(step)] === step;
  }

  /** The same rows, and one for this step too. */
  with(step: number): Rows {
    return this.has(step) ? this : new Rows(this.steps.toSpliced(this.above(step), 0, step));
  }

  /** The step so many rows below another, or else the last one on the way there. */
  offset(step: number, rows: number): number | undefined {
    return this.steps[Math.max(0, Math.min(this.steps.length - 1, this.above(step) + rows))];
  }
}

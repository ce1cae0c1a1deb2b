// A witness, indexed for drawing and for moving through it.

import type { Move, Step, Waiter, Witness } from "../protocol.ts";
import { arrangeLanes, type Lane } from "./lanes.ts";
import { findLinks, type Link } from "./links.ts";
import { Memory } from "./memory.ts";
import { Phases } from "./phases.ts";
import { countBelow, type Rows } from "./rows.ts";

export class Run {
  readonly witness: Witness;
  readonly lanes: Lane[];
  readonly links: Link[];
  readonly memory: Memory;
  readonly phases: Phases;
  readonly waiters: { waiter: Waiter; lane: Lane }[];
  readonly #laneOfStep: Lane[];
  /** The steps that are not joined to the one before. */
  readonly #firstParts: number[];

  constructor(witness: Witness) {
    const lanes = arrangeLanes(witness);
    this.witness = witness;
    this.lanes = lanes.all;
    this.links = findLinks(witness.steps, lanes);
    this.memory = new Memory(witness);
    this.phases = new Phases(witness.steps, lanes);
    this.waiters = lanes.ofWaiter.flatMap((lane, place) => {
      const waiter = witness.waiting?.[place];
      return waiter ? [{ waiter, lane }] : [];
    });
    this.#laneOfStep = lanes.ofStep;
    this.#firstParts = witness.steps.flatMap(({ joined }, index) => (joined ? [] : [index]));
  }

  /** The number that a reader sees beside a step, from 1. The parts of an atomic step share one. */
  number(index: number): number {
    return countBelow(this.#firstParts, index + 1);
  }

  /** The first and the last part of the atomic step that this is in. Otherwise it is both itself. */
  parts(index: number): [number, number] {
    const number = this.number(index);
    return [this.#firstParts[number - 1] ?? 0, (this.#firstParts[number] ?? this.length) - 1];
  }

  get length(): number {
    return this.witness.steps.length;
  }

  at(index: number): { step: Step; lane: Lane } {
    const [step, lane] = [this.witness.steps[index], this.#laneOfStep[index]];
    if (!step || !lane) throw new RangeError(`the run has no step ${index}`);
    return { step, lane };
  }

  /** The reads that see this step, in order. */
  readers(write: number): number[] {
    return this.links.flatMap((link) => (link.write === write ? link.reads : [])).sort((a, b) => a - b);
  }

  /** Where a move from this step leads, if anywhere. Only a jump along a value may lead to a step that is not `shown`. */
  target(index: number, move: Move, shown?: Rows): number | undefined {
    const isJump = move === "write" || move === "reader";
    const onward = move === "first" ? "next" : move === "last" ? "previous" : move;
    for (let at = this.#aim(index, move); at !== undefined && at >= 0 && at < this.length; at = this.#aim(at, onward)) {
      if (isJump || !shown || shown.has(at)) return at === index ? undefined : at;
    }
    return undefined;
  }

  #aim(index: number, move: Move): number | undefined {
    const { step, lane } = this.at(index);
    switch (move) {
      case "first":
        return 0;
      case "last":
        return this.length - 1;
      case "next":
        return index + 1;
      case "previous":
        return index - 1;
      case "nextOfThread":
        return lane.steps[countBelow(lane.steps, index + 1)] ?? this.#afterBranch(lane, index);
      case "previousOfThread":
        return lane.steps[countBelow(lane.steps, index) - 1] ?? lane.origin;
      case "write":
        return step.from;
      case "reader":
        return this.readers(step.from ?? index).find((read) => read > index);
    }
  }

  /** A branch that has ended hands over to the code after its `parallel`. */
  #afterBranch(branch: Lane, index: number): number | undefined {
    for (let lane = branch; lane.isBranch && lane.parent; lane = lane.parent) {
      const next = lane.parent.steps.find((other) => other > index);
      if (next !== undefined) return next;
    }
    return undefined;
  }
}

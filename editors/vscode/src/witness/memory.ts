// The globals and locals after any step of a run.

import type { Step, Thread, Witness } from "../protocol.ts";
import { naturalOrder } from "../words.ts";

export interface Cell {
  name: string;
  value: string;
  /** The step that wrote the value. */
  writtenAt?: number;
  /** What the chosen step did to it. */
  access?: "read" | "write";
  /** The value that the chosen step replaced. */
  before?: string;
}

export interface Scope {
  title: string;
  cells: Cell[];
  hiddenCells: number;
}

export interface Snapshot {
  scopes: Scope[];
  hiddenThreads: number;
}

export const MOST_CELLS = 40;
export const MOST_THREADS = 6;

/** A thread, for its locals, or all of them, for the globals. */
type Owner = Thread | "globals";

export function isWrite(step: Step): boolean {
  return step.action === "w" || step.action === "o";
}

export function isRead(step: Step): boolean {
  return step.action === "r" || step.action === "i";
}

export class Memory {
  readonly #witness: Witness;
  readonly #threads: Map<number | null, Thread>;
  readonly #globals: [string, string][];
  readonly #locals: [string, string][];
  readonly #spawnedAt = new Map<number, number>();
  /** The steps that write each cell which the run touches. */
  readonly #writes = new Map<Owner, Map<string, number[]>>();

  constructor(witness: Witness) {
    const sorted = (cells: Record<string, string>) => Object.entries(cells).sort(([a], [b]) => naturalOrder(a, b));
    this.#witness = witness;
    this.#globals = sorted(witness.initial.globals);
    this.#locals = sorted(witness.initial.locals);
    this.#threads = new Map(witness.threads.map((thread) => [thread.id, thread]));
    witness.steps.forEach((step, index) => {
      for (const child of step.children ?? []) this.#spawnedAt.set(child, index);
      const owner = this.#owner(step);
      if (!owner || step.variable === undefined) return;
      const cells = this.#writes.get(owner) ?? new Map<string, number[]>();
      const writes = cells.get(step.variable) ?? [];
      if (isWrite(step)) writes.push(index);
      this.#writes.set(owner, cells.set(step.variable, writes));
    });
  }

  /** Whether two steps access the same cell: the same name is not enough, since each thread has its own locals. */
  sameCell(a: Step, b: Step): boolean {
    return a.variable === b.variable && this.#owner(a) !== undefined && this.#owner(a) === this.#owner(b);
  }

  after(index: number): Snapshot {
    const step = this.#witness.steps[index];
    if (!step) return { scopes: [], hiddenThreads: 0 };
    const threads = this.#witness.threads.filter(
      (thread) => this.#writes.has(thread) && (this.#spawnedAt.get(thread.id) ?? 0) <= index,
    );
    const parent = this.#threads.get(step.thread)?.parent;
    const shown = mostTelling(threads, MOST_THREADS, ({ id }) => (id === step.thread || id === parent ? 1 : 0));
    const owners: Owner[] = ["globals", ...shown];
    return {
      scopes: owners.map((owner) => this.#scope(owner, step, index)).filter(({ cells }) => cells.length > 0),
      hiddenThreads: threads.length - shown.length,
    };
  }

  /** Whose variable a step accesses. The root's parent has none. */
  #owner(step: Step): Owner | undefined {
    if (step.variable === undefined || !(isRead(step) || isWrite(step))) return undefined;
    const thread = this.#threads.get(step.thread);
    if (step.action === "i" || step.action === "o") return thread && this.#threads.get(thread.parent);
    return Object.hasOwn(this.#witness.initial.globals, step.variable) ? "globals" : thread;
  }

  #scope(owner: Owner, step: Step, index: number): Scope {
    const { steps } = this.#witness;
    const touched = this.#writes.get(owner);
    const cells = (owner === "globals" ? this.#globals : this.#locals).map(([name, first]) => {
      const valueAt = (write?: number) => (write === undefined ? undefined : steps[write]?.value) ?? first;
      const writes = touched?.get(name) ?? [];
      const writtenAt = writes.findLast((write) => write <= index);
      const cell: Cell = { name, value: valueAt(writtenAt), writtenAt };
      if (step.variable === name && this.#owner(step) === owner) {
        cell.access = isWrite(step) ? "write" : "read";
        if (isWrite(step)) cell.before = valueAt(writes.findLast((write) => write < index));
      }
      return cell;
    });
    const shown = mostTelling(cells, MOST_CELLS, ({ name, access, writtenAt }) =>
      access ? steps.length : (writtenAt ?? (touched?.has(name) ? -1 : -2)),
    );
    const title = owner === "globals" ? owner : owner.label;
    return { title, cells: shown, hiddenCells: cells.length - shown.length };
  }
}

/** The `most` items of the highest rank, in their own order. */
function mostTelling<T>(items: T[], most: number, rank: (item: T) => number): T[] {
  const kept = new Set(items.toSorted((a, b) => rank(b) - rank(a)).slice(0, most));
  return items.filter((item) => kept.has(item));
}

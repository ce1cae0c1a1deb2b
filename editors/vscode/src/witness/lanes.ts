// The columns of the chart: one for each thread and each branch of `parallel`, in the order of the spawn tree.

import type { Actor, Witness } from "../protocol.ts";
import { naturalOrder } from "../words.ts";

export interface Lane {
  column: number;
  label: string;
  /** The label, with its thread's when this is a branch. */
  name: string;
  isBranch: boolean;
  depth: number;
  parent?: Lane;
  /** The step that spawned it or, for a branch, its parent's last step before it. */
  origin?: number;
  steps: number[];
}

export interface Lanes {
  all: Lane[];
  ofStep: Lane[];
  ofWaiter: Lane[];
  /** Those whom each step wakes. */
  woken: Lane[][];
}

export function arrangeLanes(witness: Witness): Lanes {
  const lanes = new Map<string, Lane>();
  const add = (key: string, label: string, name: string, isBranch: boolean): Lane => {
    const lane = { column: 0, depth: 0, label, name, isBranch, steps: [] };
    lanes.set(key, lane);
    return lane;
  };

  for (const thread of witness.threads) add(String(thread.id), thread.label, thread.label, false);
  for (const thread of witness.threads) {
    const lane = lanes.get(String(thread.id));
    if (lane) lane.parent = lanes.get(String(thread.parent));
  }

  const laneOf = (actor: Actor): Lane => {
    let key = String(actor.thread);
    const thread = lanes.get(key);
    if (!thread) throw new Error(`a step names thread ${key}, which the witness does not list`);
    let lane = thread;
    const path: number[] = [];
    for (const part of actor.branch?.split(".") ?? []) {
      key += `.${part}`;
      path.push(Number(part));
      let branch = lanes.get(key);
      if (!branch) {
        const label = `branch ${path.join(".")}`;
        branch = add(key, label, `${thread.label}, ${label}`, true);
        branch.parent = lane;
        branch.origin = lane.steps.at(-1);
      }
      lane = branch;
    }
    return lane;
  };

  const ofStep = witness.steps.map((step, index) => {
    const lane = laneOf(step);
    lane.steps.push(index);
    for (const id of step.children ?? []) {
      const child = lanes.get(String(id));
      if (child) child.origin = index;
    }
    return lane;
  });
  const ofWaiter = (witness.waiting ?? []).map(laneOf);
  const woken = witness.steps.map(({ woken = [], woken_branches }) =>
    woken.map((thread, place) => laneOf({ thread, branch: woken_branches?.[place] ?? undefined })),
  );
  return { all: inTreeOrder([...lanes.values()]), ofStep, ofWaiter, woken };
}

/** Numbers the lanes so that each stands before its descendants, and next to them. */
function inTreeOrder(lanes: Lane[]): Lane[] {
  const children = new Map<Lane | undefined, Lane[]>();
  for (const lane of lanes.toSorted(branchesFirst)) {
    const siblings = children.get(lane.parent) ?? [];
    siblings.push(lane);
    children.set(lane.parent, siblings);
  }
  const ordered: Lane[] = [];
  const pending = children.get(undefined)?.toReversed() ?? [];
  for (let lane = pending.pop(); lane; lane = pending.pop()) {
    lane.column = ordered.length;
    lane.depth = lane.parent ? lane.parent.depth + 1 : 0;
    ordered.push(lane);
    for (const child of children.get(lane)?.toReversed() ?? []) pending.push(child);
  }
  return ordered;
}

function branchesFirst(a: Lane, b: Lane): number {
  if (a.isBranch && b.isBranch) return naturalOrder(a.label, b.label);
  return Number(b.isBranch) - Number(a.isBranch);
}

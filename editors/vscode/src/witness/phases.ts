// Which mutexes each lane holds, and when it sleeps.

import type { Step } from "../protocol.ts";
import type { Lane, Lanes } from "./lanes.ts";
import { countBelow } from "./rows.ts";

/** A lane's state after the step `from`, until the step `to` changes it. */
export interface Phase {
  from: number;
  /** The run's last step, if nothing changes it. */
  to: number;
  /** In the order in which it took them. */
  holds: string[];
  sleepsOn?: string;
}

const MOST_NAMED = 3;

export function isSynchronisation({ action }: Step): boolean {
  return ["lock", "try_lock", "unlock", "wait", "wake", "notify", "notify_all", "join"].includes(action);
}

/** "holds a, b", "asleep on c", both, or nothing. */
export function describe({ holds, sleepsOn }: Phase): string {
  const names = holds.length > MOST_NAMED ? [...holds.slice(0, MOST_NAMED), "…"] : holds;
  const parts = [sleepsOn && `asleep on ${sleepsOn}`, names.length > 0 && `holds ${names.join(", ")}`];
  return parts.filter(Boolean).join(", ");
}

export class Phases {
  readonly #lanes = new Map<Lane, { starts: number[]; phases: Phase[] }>();

  constructor(steps: Step[], lanes: Lanes) {
    const change = (lane: Lane, from: number, changed: (old: Phase) => Partial<Phase>) => {
      const own = this.#lanes.get(lane) ?? { starts: [], phases: [] };
      const old = own.phases.at(-1) ?? { from, to: from, holds: [] };
      own.phases.push({ ...old, ...changed(old), from, to: steps.length - 1 });
      own.starts.push(from);
      old.to = from;
      this.#lanes.set(lane, own);
    };
    const wake = () => ({ sleepsOn: undefined });
    steps.forEach(({ action, variable = "", parent }, index) => {
      const [lane, name] = [lanes.ofStep[index], parent ? `parent.${variable}` : variable];
      if (!lane) return;
      if (action === "lock") change(lane, index, ({ holds }) => ({ holds: [...holds, name] }));
      if (action === "unlock") change(lane, index, ({ holds }) => ({ holds: holds.filter((held) => held !== name) }));
      if (action === "wait") change(lane, index, () => ({ sleepsOn: name }));
      if (action === "wake") change(lane, index, wake);
      for (const sleeper of lanes.woken[index] ?? []) change(sleeper, index, wake);
    });
  }

  /** The phases in which a lane holds something or sleeps, from after the step `first` to after `last`. */
  between(lane: Lane, first: number, last: number): Phase[] {
    const { starts = [], phases = [] } = this.#lanes.get(lane) ?? {};
    return phases
      .slice(Math.max(0, countBelow(starts, first + 1) - 1), countBelow(starts, last + 1))
      .filter(({ holds, sleepsOn }) => holds.length > 0 || sleepsOn !== undefined);
  }

  after(lane: Lane, step: number): Phase | undefined {
    return this.between(lane, step, step)[0];
  }
}

// Narrowing a run to the steps of a thread, those on a variable, or those with some words.

import type { Run } from "./run.ts";

/** A step is shown if it meets every part that is given. */
export interface Filter {
  thread?: number;
  /** A cell, or an array for all of its cells. */
  variable?: string;
  /** Part of the step's words or of its thread's name, in either case. */
  text?: string;
}

function arrayOf(cell: string): string {
  return cell.replace(/\[.*/, "");
}

/** What the run's steps can be filtered by. */
export function variablesOf(run: Run): string[] {
  return [...new Set(run.witness.steps.flatMap(({ variable }) => (variable ? [arrayOf(variable), variable] : [])))];
}

export function matching(run: Run, { thread, variable, text = "" }: Filter): number[] {
  const wanted = text.trim().toLowerCase();
  return [...run.witness.steps.keys()].filter((index) => {
    const { step, lane } = run.at(index);
    return (
      (thread === undefined || step.thread === thread) &&
      (variable === undefined || step.variable === variable || arrayOf(step.variable ?? "") === variable) &&
      (wanted === "" || `${lane.name} ${step.text}`.toLowerCase().includes(wanted))
    );
  });
}

// What the server sends beyond LSP, and what passes between the extension and its witness view.

export interface Position {
  line: number;
  character: number;
}

export interface Range {
  start: Position;
  end: Position;
}

export type Verdict = "safe" | "reachable" | "unknown" | "checking";

export interface Check {
  kind: string;
  range: Range;
  verdict: Verdict;
  /** The verdict in a few words. */
  label: string;
  threads?: number;
  reason?: string;
  /** False for a safe check that no run reaches. */
  reached?: boolean;
  /** For a safe check, once a certificate has been looked for. */
  certified?: boolean;
}

/** The notification `dynpar/status`. */
export interface Status {
  uri: string;
  version: number;
  state: "checking" | "done" | "idle";
  /** Why an idle text is not being checked. */
  reason?: "paused" | "save" | "demand";
  checks: Check[];
  /** Those that a setting overrides. */
  constants?: { range: Range; label: string }[];
}

export interface Thread {
  id: number;
  parent: number | null;
  process: string;
  label: string;
}

/** A thread, or one of its branches. */
export interface Actor {
  thread: number;
  /** The branch of `parallel`: "0", or "0.1" when nested. */
  branch?: string;
}

export interface Step extends Actor {
  line: number;
  range: Range;
  action: string;
  text: string;
  variable?: string;
  value?: string;
  /** The index of the write that a read sees. */
  from?: number;
  children?: number[];
  message?: string;
  /** Whether a mutex or a condition is the parent's. */
  parent?: boolean;
  /** The threads that a notification wakes. */
  woken?: number[];
  woken_branches?: (string | null)[];
  /** Whether it is part of the same atomic step as the one before. */
  joined?: boolean;
}

/** One who waits at the end of a deadlock. */
export interface Waiter extends Actor {
  line: number;
  range: Range;
  /** What it holds and waits for, with names between backticks. */
  text: string;
  /** The mutex or the condition, if it waits at one. */
  variable?: string;
  /** The waiters that must move before it can, as positions in the same list. */
  behind: number[];
  blamed: boolean;
}

export interface Witness {
  check: { kind: string; range: Range };
  initial: { globals: Record<string, string>; locals: Record<string, string> };
  threads: Thread[];
  steps: Step[];
  /** The blamed ones come first. */
  waiting?: Waiter[];
  /** The number of threads that messages give, in which each branch counts. */
  actors?: number;
}

/** The other kind of run only gets to a statement. */
export function isFailure(witness: Witness): boolean {
  return witness.check.kind !== "run";
}

/** What a view shows a run of. */
export type Subject =
  | { kind: "check" | "statement"; position: Position }
  | { kind: "saved"; path: string; line?: number | null }
  | { kind: "bookmark"; bookmark: string };

/** The answer to `dynpar/follow`. */
export interface Followed extends Standing {
  /** To ask with next time. */
  subject: Subject;
  witness?: Witness;
  choices?: { label: string; subject: Subject }[];
}

/** How the run on show stands to the text in the editor. */
export interface Standing {
  state: "current" | Exclude<Verdict, "reachable"> | "unchecked" | "gone";
  message: string;
}

export type Move = "first" | "last" | "next" | "previous" | "nextOfThread" | "previousOfThread" | "write" | "reader";

export type ToView =
  | { type: "witness"; witness: Witness; source: string[]; selected: number }
  | { type: "standing"; standing: Standing }
  | { type: "move"; move: Move }
  | { type: "unfilter" };

export type FromView =
  { type: "ready" | "edit" | "debug" | "save" } | { type: "select"; step: number } | { type: "visit"; waiter: number };

// One check's witness, kept up to date as its model is edited.

import * as vscode from "vscode";
import type { Check, Position, Standing, Witness } from "../protocol.ts";
import { findAgain, shift } from "./places.ts";
import type { Server } from "./server.ts";
import type { Report, Verdicts } from "./verdicts.ts";

const CURRENT: Standing = { state: "current", message: "" };
const CHECKING: Standing = { state: "checking", message: "Checking the edited model…" };

export class Follower {
  readonly document: vscode.TextDocument;
  readonly #server: Server;
  readonly #verdicts: Verdicts;
  readonly #changed: (isNewRun: boolean) => void;
  readonly #subscriptions: vscode.Disposable[];
  /** The last run that was found, which stays on show after the check has become safe. */
  witness: Witness;
  source: string[];
  standing = CURRENT;
  #start: Position;
  /** The check's place among all of them, for when the whole text is replaced and positions say nothing. */
  #rank?: { index: number; of: number };
  #refreshes = 0;

  constructor(
    document: vscode.TextDocument,
    witness: Witness,
    { server, verdicts }: { server: Server; verdicts: Verdicts },
    changed: (isNewRun: boolean) => void,
  ) {
    this.document = document;
    this.witness = witness;
    this.source = linesOf(document);
    this.#start = witness.check.range.start;
    this.#server = server;
    this.#verdicts = verdicts;
    this.#changed = changed;
    this.#locate(verdicts.of(document)?.checks ?? []);
    this.#subscriptions = [
      vscode.workspace.onDidChangeTextDocument((event) => {
        if (event.document === document) this.#start = shift(this.#start, event.contentChanges);
      }),
      verdicts.onDidChange((other) => {
        if (other === document) void this.#refresh();
      }),
    ];
  }

  dispose(): void {
    this.#refreshes++;
    for (const subscription of this.#subscriptions) subscription.dispose();
  }

  async #refresh(): Promise<void> {
    const refresh = ++this.#refreshes;
    const report = this.#verdicts.of(this.document);
    // Just after an edit, the report holds only guesses, and `#start` may not have moved yet.
    const isGuess = report?.state === "checking" && report.checks.every(({ verdict }) => verdict === "checking");
    const check = report && !isGuess ? this.#locate(report.checks) : undefined;
    if (check?.verdict !== "reachable") {
      this.#stand(standingOf(report, check));
      return;
    }
    const witness = await this.#server.witness(this.document, check.range.start);
    if (refresh !== this.#refreshes) return;
    if (witness) this.#adopt(witness);
    else if (report?.state === "done")
      this.#stand({ state: "gone", message: "It still fails, but has no run to show." });
  }

  #locate(checks: Check[]): Check | undefined {
    const { kind } = this.witness.check;
    const byRank = this.#rank?.of === checks.length ? checks[this.#rank.index] : undefined;
    const check = findAgain(checks, kind, this.#start) ?? (byRank?.kind === kind ? byRank : undefined);
    if (check) {
      this.#start = check.range.start;
      this.#rank = { index: checks.indexOf(check), of: checks.length };
    }
    return check;
  }

  #adopt(witness: Witness): void {
    if (this.standing === CURRENT && JSON.stringify(witness) === JSON.stringify(this.witness)) return;
    this.witness = witness;
    this.source = linesOf(this.document);
    this.standing = CURRENT;
    this.#changed(true);
  }

  #stand(standing: Standing): void {
    this.standing = standing;
    this.#changed(false);
  }
}

function linesOf(document: vscode.TextDocument): string[] {
  return document.getText().split(/\r?\n/);
}

function standingOf(report?: Report, check?: Check): Standing {
  if (!report) return { state: "gone", message: "No verdict: the model is closed, or the server has stopped." };
  if (check?.verdict === "safe") {
    const why = check.reached === false ? "but only because no run reaches it" : "for any number of threads";
    return { state: "safe", message: `Now safe, ${why}. Below is the run that used to break it.` };
  }
  if (check?.verdict === "unknown")
    return { state: "unknown", message: `Now unknown: ${check.reason ?? "not decided"}` };
  if (check || report.state === "checking") return CHECKING;
  const message = report.checks.length > 0 ? "This check is gone." : "No verdict: the model has errors, or no checks.";
  return { state: "gone", message };
}

// The run on show, kept up to date as its model is edited. The server knows what it is a run of, and finds that again.

import * as vscode from "vscode";
import type { Followed, Standing, Subject, Witness } from "../protocol.ts";
import type { Server } from "./server.ts";
import type { Verdicts } from "./verdicts.ts";

const CURRENT: Standing = { state: "current", message: "" };
const CHECKING: Standing = { state: "checking", message: "Checking the edited model…" };
const STOPPED: Standing = { state: "gone", message: "No verdict: the model is closed, or the server has stopped." };

export class Follower {
  readonly document: vscode.TextDocument;
  readonly #server: Server;
  readonly #verdicts: Verdicts;
  readonly #changed: (isNewRun: boolean) => void;
  readonly #subscription: vscode.Disposable;
  subject: Subject;
  /** The last run that was found, which stays on show after the check has become safe. */
  witness: Witness;
  source: string[];
  standing = CURRENT;
  #request?: vscode.CancellationTokenSource;

  constructor(
    document: vscode.TextDocument,
    { subject, witness }: { subject: Subject; witness: Witness },
    { server, verdicts }: { server: Server; verdicts: Verdicts },
    changed: (isNewRun: boolean) => void,
  ) {
    this.document = document;
    this.subject = subject;
    this.witness = witness;
    this.source = linesOf(document);
    this.#server = server;
    this.#verdicts = verdicts;
    this.#changed = changed;
    this.#subscription = verdicts.onDidChange((other) => {
      if (other === document) void this.refresh();
    });
  }

  dispose(): void {
    this.#request?.cancel();
    this.#subscription.dispose();
  }

  async refresh(): Promise<void> {
    this.#request?.cancel();
    const report = this.#verdicts.of(this.document);
    if (!report || report.isGuess) {
      if (!report || this.standing.state !== "unchecked") this.#stand(report ? CHECKING : STOPPED);
      return;
    }
    const { token } = (this.#request = new vscode.CancellationTokenSource());
    const followed = await this.#server.follow(this.document, { subject: this.subject, refresh: true }, token);
    if (followed && !token.isCancellationRequested) this.#adopt(followed);
  }

  #adopt({ subject, state, message, witness }: Followed): void {
    this.subject = subject;
    if (!witness) {
      this.#stand({ state, message });
    } else if (this.standing !== CURRENT || JSON.stringify(witness) !== JSON.stringify(this.witness)) {
      this.witness = witness;
      this.source = linesOf(this.document);
      this.standing = CURRENT;
      this.#changed(true);
    }
  }

  #stand(standing: Standing): void {
    this.standing = standing;
    this.#changed(false);
  }
}

function linesOf(document: vscode.TextDocument): string[] {
  return document.getText().split(/\r?\n/);
}

// The verdicts of each open model. They are always those of its current text: an edit turns them to `checking`.

import * as vscode from "vscode";
import type { Check, Status } from "../protocol.ts";
import { shift } from "./places.ts";

export const LANGUAGE = "dynpar";

export type Report = Pick<Status, "state" | "checks">;

export class Verdicts {
  readonly #reports = new WeakMap<vscode.TextDocument, Report>();
  readonly #changed = new vscode.EventEmitter<vscode.TextDocument>();
  readonly onDidChange = this.#changed.event;

  constructor(subscriptions: vscode.ExtensionContext["subscriptions"]) {
    subscriptions.push(
      this.#changed,
      vscode.workspace.onDidChangeTextDocument((event) => {
        this.#edited(event);
      }),
      vscode.workspace.onDidCloseTextDocument((document) => {
        this.#forget(document);
      }),
    );
  }

  of(document: vscode.TextDocument): Report | undefined {
    return this.#reports.get(document);
  }

  receive({ uri, version, state, checks }: Status): void {
    const name = vscode.Uri.parse(uri).toString();
    const document = vscode.workspace.textDocuments.find((open) => open.uri.toString() === name);
    if (document?.version === version) this.#set(document, { state, checks });
  }

  clear(): void {
    for (const document of vscode.workspace.textDocuments) this.#forget(document);
  }

  #edited({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    const report = this.of(document);
    if (!report || contentChanges.length === 0) return;
    const checks = report.checks.map(({ kind, range }): Check => {
      const moved = { start: shift(range.start, contentChanges), end: shift(range.end, contentChanges) };
      return { kind, range: moved, verdict: "checking" };
    });
    this.#set(document, { state: "checking", checks });
  }

  #set(document: vscode.TextDocument, report: Report): void {
    this.#reports.set(document, report);
    this.#changed.fire(document);
  }

  #forget(document: vscode.TextDocument): void {
    if (this.#reports.delete(document)) this.#changed.fire(document);
  }
}

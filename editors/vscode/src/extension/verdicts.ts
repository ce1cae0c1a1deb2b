// The verdicts of each open model. They are always those of its current text: an edit turns them to `checking`.

import * as vscode from "vscode";
import type { Check, Range, Status } from "../protocol.ts";
import { shift } from "./places.ts";

export interface Report extends Omit<Status, "uri" | "version"> {
  /** The text has been edited, and the server has not spoken of it yet. */
  isGuess?: boolean;
}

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

  /** Calls `draw` for each editor that comes into sight, or whose verdicts change. */
  drawEditors(draw: (editor: vscode.TextEditor) => void): vscode.Disposable {
    return vscode.Disposable.from(
      this.onDidChange((document) => {
        vscode.window.visibleTextEditors.filter((editor) => editor.document === document).forEach(draw);
      }),
      vscode.window.onDidChangeVisibleTextEditors((editors) => {
        editors.forEach(draw);
      }),
    );
  }

  receive({ uri, version, ...report }: Status): void {
    const name = vscode.Uri.parse(uri).toString();
    const document = vscode.workspace.textDocuments.find((open) => open.uri.toString() === name);
    if (document?.version === version) this.#set(document, report);
  }

  clear(): void {
    for (const document of vscode.workspace.textDocuments) this.#forget(document);
  }

  #edited({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    const report = this.of(document);
    if (!report || contentChanges.length === 0) return;
    const move = ({ start, end }: Range) => ({ start: shift(start, contentChanges), end: shift(end, contentChanges) });
    this.#set(document, {
      isGuess: true,
      state: report.state === "idle" ? "idle" : "checking",
      reason: report.reason,
      checks: report.checks.map(({ kind, range }): Check => ({
        kind,
        range: move(range),
        verdict: "checking",
        label: "",
      })),
      constants: report.constants?.map(({ range, label }) => ({ range: move(range), label })),
    });
  }

  #set(document: vscode.TextDocument, report: Report): void {
    this.#reports.set(document, report);
    this.#changed.fire(document);
  }

  #forget(document: vscode.TextDocument): void {
    if (this.#reports.delete(document)) this.#changed.fire(document);
  }
}

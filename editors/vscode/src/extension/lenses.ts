// The code lenses above a failing check.
//
// VS Code redraws lenses only when the typing pauses. So they state no verdict, and act on the verdicts of the moment.

import * as vscode from "vscode";
import { SELECTOR } from "./models.ts";
import type { Verdicts } from "./verdicts.ts";

const LENSES = [
  { title: "Show witness", command: "dynpar.openWitness" },
  { title: "Debug witness", command: "dynpar.debugWitness" },
];

export function showLenses(context: vscode.ExtensionContext, verdicts: Verdicts): void {
  const changed = new vscode.EventEmitter<void>();
  context.subscriptions.push(
    changed,
    verdicts.onDidChange((document) => {
      if (!verdicts.of(document)?.isGuess) changed.fire();
    }),
    vscode.languages.registerCodeLensProvider(SELECTOR, {
      onDidChangeCodeLenses: changed.event,
      provideCodeLenses(document) {
        const failures = verdicts.of(document)?.checks.filter((check) => check.verdict === "reachable") ?? [];
        const starts = new Map(failures.toReversed().map(({ range: { start } }) => [start.line, start]));
        return [...starts.values()].flatMap(({ line, character }) => {
          const start = new vscode.Position(line, character);
          const range = new vscode.Range(start, start);
          return LENSES.map((lens) => new vscode.CodeLens(range, { ...lens, arguments: [document.uri, start] }));
        });
      },
    }),
  );
}

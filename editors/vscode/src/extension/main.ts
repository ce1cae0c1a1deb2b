import * as vscode from "vscode";
import type { Position } from "../protocol.ts";
import { offerCommands } from "./commands.ts";
import { offerDebugging } from "./debug.ts";
import { showGutterMarks } from "./gutter.ts";
import { showHints } from "./hints.ts";
import { showLenses } from "./lenses.ts";
import { WitnessPanel } from "./panel.ts";
import { Server } from "./server.ts";
import { showTotals } from "./status-bar.ts";
import { Verdicts } from "./verdicts.ts";

/** The server's commands that would open a run as text, and the subject of each. */
const RUNS = new Map<string, "check" | "statement">([
  ["dynpar.showWitness", "check"],
  ["dynpar.showRun", "statement"],
]);

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const verdicts = new Verdicts(context.subscriptions);
  const server = new Server(context, verdicts, {
    async executeCommand(command, parameters, next): Promise<unknown> {
      const kind = RUNS.get(command);
      if (!kind) return next(command, parameters);
      const [uri, position] = parameters as [string, Position];
      return panel.open(await vscode.workspace.openTextDocument(vscode.Uri.parse(uri)), { kind, position });
    },
    // Both are drawn from the verdicts, so that an edit withdraws them all together.
    provideCodeLenses: () => [],
    provideInlayHints: () => [],
  });
  const panel: WitnessPanel = new WitnessPanel(context, server, verdicts);
  showGutterMarks(context, verdicts);
  showHints(context, verdicts);
  showLenses(context, verdicts);
  showTotals(context, server, verdicts);
  offerDebugging(context, server);
  offerCommands(context, { server, verdicts, panel });
  running = server;
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}

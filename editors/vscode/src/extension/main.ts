import * as vscode from "vscode";
import type { Move, Position } from "../protocol.ts";
import { debugWitness, offerDebugging } from "./debug.ts";
import { showGutterMarks } from "./gutter.ts";
import { newModel } from "./new-model.ts";
import { WitnessPanel } from "./panel.ts";
import { nearestFailure } from "./places.ts";
import { Server } from "./server.ts";
import { showTotals } from "./status-bar.ts";
import { LANGUAGE, Verdicts } from "./verdicts.ts";

const SHOW_WITNESS = "dynpar.showWitness";
const MOVES: Move[] = ["next", "previous", "nextOfThread", "previousOfThread", "write"];

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const verdicts = new Verdicts(context.subscriptions);
  const server = new Server(context, verdicts, {
    // The server would open the run as text. It still gets its turn when there is no run, to say why.
    async executeCommand(command, parameters, next): Promise<unknown> {
      if (command === SHOW_WITNESS) {
        const [uri, position] = parameters as [string, Position];
        if (await panel.open(await vscode.workspace.openTextDocument(vscode.Uri.parse(uri)), position)) return;
      }
      return next(command, parameters);
    },
    // The gutter and the inlay hints give the verdicts already, so only a lens that does something is worth a line.
    async provideCodeLenses(document, token, next) {
      const lenses = ((await next(document, token)) ?? []).filter(({ command }) => command?.command);
      for (const { command } of lenses) if (command?.command === SHOW_WITNESS) command.title = "Show witness";
      return lenses;
    },
  });
  const panel: WitnessPanel = new WitnessPanel(context, server, verdicts);
  showGutterMarks(context, verdicts);
  showTotals(context, server, verdicts);
  offerDebugging(context, server, verdicts);

  const commands = {
    newModel: () => newModel(context),
    openWitness: atFailure(verdicts, (document, start) =>
      vscode.commands.executeCommand(SHOW_WITNESS, document.uri.toString(), start),
    ),
    debugWitness: atFailure(verdicts, (document, start) => debugWitness(document, start.line)),
    restartServer: () => server.restart(),
    showLog: () => {
      server.log.show();
    },
    ...Object.fromEntries(MOVES.map((move) => [`step.${move}`, panel.move.bind(panel, move)])),
  };
  for (const [name, run] of Object.entries(commands)) {
    context.subscriptions.push(vscode.commands.registerCommand(`dynpar.${name}`, run));
  }
  running = server;
  void server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}

/** A command on the failing check nearest to the cursor, or to the place that a lens gives. */
function atFailure(verdicts: Verdicts, act: (document: vscode.TextDocument, start: Position) => Thenable<unknown>) {
  return async (uri?: unknown, place?: unknown): Promise<void> => {
    const editor = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors].find((visible) =>
      uri instanceof vscode.Uri
        ? visible?.document.uri.toString() === uri.toString()
        : visible?.document.languageId === LANGUAGE,
    );
    const cursor = place instanceof vscode.Position ? place : editor?.selection.active;
    const failure = editor && cursor && nearestFailure(verdicts.of(editor.document)?.checks ?? [], cursor);
    if (editor && failure) await act(editor.document, failure.range.start);
    else void vscode.window.showInformationMessage("No check of this model is known to fail, so there is no witness.");
  };
}

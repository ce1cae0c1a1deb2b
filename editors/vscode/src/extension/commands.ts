// The commands of the palette, the menus and the lenses.

import * as vscode from "vscode";
import type { Move, Position } from "../protocol.ts";
import { debugWitness } from "./debug.ts";
import { modelEditor } from "./models.ts";
import { newModel } from "./new-model.ts";
import type { WitnessPanel } from "./panel.ts";
import { nearestFailure } from "./places.ts";
import { pickSavedWitness } from "./saved.ts";
import type { Server } from "./server.ts";
import type { Verdicts } from "./verdicts.ts";

const MOVES: Move[] = ["next", "previous", "nextOfThread", "previousOfThread", "write"];

export function offerCommands(
  context: vscode.ExtensionContext,
  { server, verdicts, panel }: { server: Server; verdicts: Verdicts; panel: WitnessPanel },
): void {
  const commands = {
    newModel: () => newModel(context),
    checkModel: inModel((document) => server.execute("dynpar.check", document.uri.toString())),
    checkAllModels: () => checkAllModels(server),
    pauseChecking: () => server.setPaused(true),
    resumeChecking: () => server.setPaused(false),
    openWitness: atFailure(verdicts, (document, position) => panel.open(document, { kind: "check", position })),
    openRun: inModel((document, position) => panel.open(document, { kind: "statement", position })),
    debugWitness: atFailure(verdicts, (document, { line }) => debugWitness(document, { line: line + 1 })),
    saveWitness: () => panel.save(),
    openSavedWitness: withSaved((document, path) => panel.open(document, { kind: "saved", path })),
    debugSavedWitness: withSaved((document, witness) => debugWitness(document, { witness })),
    restartServer: () => server.restart(),
    showLog: () => {
      server.log.show();
    },
    ...Object.fromEntries(MOVES.map((move) => [`step.${move}`, panel.move.bind(panel, move)])),
  };
  for (const [name, run] of Object.entries(commands)) {
    context.subscriptions.push(vscode.commands.registerCommand(`dynpar.${name}`, run));
  }
}

async function checkAllModels(server: Server): Promise<void> {
  const folders = vscode.workspace.workspaceFolders?.map(({ uri }) => uri.toString()) ?? [];
  await vscode.commands.executeCommand("workbench.panel.markers.view.focus");
  await server.execute("dynpar.checkWorkspace", ...folders);
}

type Action<T> = (document: vscode.TextDocument, given: T) => Thenable<unknown>;

/** A command on the model in front, at its cursor, or at the place that a lens gives. */
function inModel(act: Action<Position>) {
  return async (uri?: unknown, place?: unknown): Promise<void> => {
    const editor = modelEditor(uri);
    const at = place instanceof vscode.Position ? place : editor?.selection.active;
    if (editor && at) await act(editor.document, { line: at.line, character: at.character });
    else void vscode.window.showInformationMessage("Open a model first.");
  };
}

/** A command on the nearest failing check. */
function atFailure(verdicts: Verdicts, act: Action<Position>) {
  return inModel(async (document, cursor) => {
    const report = verdicts.of(document);
    const failure = nearestFailure(report?.checks ?? [], cursor);
    const why = report?.state === "idle" ? "This text has not been checked" : "No check of this model is known to fail";
    if (failure) await act(document, failure.range.start);
    else void vscode.window.showInformationMessage(`${why}, so there is no witness.`);
  });
}

/** A command on a file that the user picks. */
function withSaved(act: Action<string>) {
  return inModel(async (document) => {
    const path = await pickSavedWitness(document);
    if (path) await act(document, path);
  });
}

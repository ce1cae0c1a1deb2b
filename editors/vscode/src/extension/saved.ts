// Witnesses as files, in the format that `dynpar replay` reads.

import path from "node:path";
import * as vscode from "vscode";
import type { Witness } from "../protocol.ts";
import type { Server } from "./server.ts";

const filters = { "Saved witness": ["json"] };

function folderOf(model: vscode.TextDocument): vscode.Uri | undefined {
  return model.isUntitled ? vscode.workspace.workspaceFolders?.[0]?.uri : vscode.Uri.joinPath(model.uri, "..");
}

export async function saveWitness(server: Server, model: vscode.TextDocument, witness: Witness): Promise<void> {
  const text = await server.request<string>("dynpar/serializeWitness", model, { witness });
  if (!text) {
    void vscode.window.showErrorMessage("A witness can be saved only while its model is open and the server runs.");
    return;
  }
  const folder = folderOf(model);
  const defaultUri = folder && vscode.Uri.joinPath(folder, `${path.parse(model.fileName).name}.witness.json`);
  const file = await vscode.window.showSaveDialog({ title: "Save Witness", defaultUri, filters });
  if (!file) return;
  try {
    await vscode.workspace.fs.writeFile(file, Buffer.from(text));
  } catch (error) {
    void vscode.window.showErrorMessage(`The witness was not saved: ${String(error)}`);
  }
}

/** The path of the file that the user picks. */
export async function pickSavedWitness(model: vscode.TextDocument): Promise<string | undefined> {
  const title = `Open a Witness of ${path.basename(model.fileName)}`;
  return (await vscode.window.showOpenDialog({ title, defaultUri: folderOf(model), filters }))?.[0]?.fsPath;
}

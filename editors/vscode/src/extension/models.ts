// Which documents are models, to be checked.

import * as vscode from "vscode";

export const LANGUAGE = "dynpar";

/** Other schemes hold copies that nobody edits, such as the old side of a diff. */
export const SELECTOR = ["file", "untitled"].map((scheme) => ({ language: LANGUAGE, scheme }));

/** A run that the server has written as text. It has the language only for its hovers and jumps. */
const WITNESS_FILE = /\/witnesses-[^/]*\/[^/]*\.witness\.dpp$/;

export function isModel(document: vscode.TextDocument): boolean {
  return vscode.languages.match(SELECTOR, document) > 0 && !WITNESS_FILE.test(document.uri.path);
}

/** The editor of the model that a command means: the one that a menu or a lens names, or else the one in front. */
export function modelEditor(uri?: unknown): vscode.TextEditor | undefined {
  const models = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors].filter(
    (editor) => editor && isModel(editor.document),
  );
  return (
    models.find((editor) => uri instanceof vscode.Uri && editor?.document.uri.toString() === uri.toString()) ??
    models[0]
  );
}

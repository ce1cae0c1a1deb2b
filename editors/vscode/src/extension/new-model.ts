// "New Model": an unsaved copy of one of the bundled examples.

import * as vscode from "vscode";
import { LANGUAGE } from "./models.ts";

/** The first sentence of the comment that opens an example. */
function describe(text: string): string {
  const comment = /^(?:\/\/ .*\r?\n)+/.exec(text)?.[0] ?? "";
  return (
    comment
      .replace(/\s*\/\/ /g, " ")
      .trim()
      .split(/(?<=\.) /)[0] ?? ""
  );
}

export async function newModel(context: vscode.ExtensionContext): Promise<void> {
  const folder = vscode.Uri.joinPath(context.extensionUri, "dist", "examples");
  const files = (await vscode.workspace.fs.readDirectory(folder)).map(([name]) => name).sort();
  const examples = await Promise.all(
    files.map(async (name) => {
      const content = new TextDecoder().decode(await vscode.workspace.fs.readFile(vscode.Uri.joinPath(folder, name)));
      return { label: name.replace(/\.dpp$/, ""), detail: describe(content), content };
    }),
  );
  const example = await vscode.window.showQuickPick(examples, {
    title: "New dynpar model",
    placeHolder: "Start from an example",
    matchOnDetail: true,
  });
  if (!example) return;
  const document = await vscode.workspace.openTextDocument({ language: LANGUAGE, content: example.content });
  await vscode.window.showTextDocument(document);
}

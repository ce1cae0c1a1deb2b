// A mark in the gutter for each line with a check.

import * as vscode from "vscode";
import { MARKS, marksByLine } from "./marks.ts";
import type { Verdicts } from "./verdicts.ts";

export function showGutterMarks(context: vscode.ExtensionContext, verdicts: Verdicts): void {
  const styles = MARKS.map((mark) => ({
    mark,
    style: vscode.window.createTextEditorDecorationType({
      gutterIconPath: vscode.Uri.joinPath(context.extensionUri, "media", `${mark}.svg`),
      gutterIconSize: "80%",
    }),
  }));

  const draw = (editor: vscode.TextEditor) => {
    const marks = [...marksByLine(verdicts.of(editor.document)?.checks ?? [])];
    for (const { mark, style } of styles) {
      const lines = marks.filter(([, other]) => other === mark).map(([line]) => new vscode.Range(line, 0, line, 0));
      editor.setDecorations(style, lines);
    }
  };

  context.subscriptions.push(...styles.map(({ style }) => style), verdicts.drawEditors(draw));
}

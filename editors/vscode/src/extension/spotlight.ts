// The selected step of a witness, shown in the model's editor.

import * as vscode from "vscode";
import type { Range } from "../protocol.ts";

function toRange({ start, end }: Range): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

export class Spotlight {
  readonly #style = vscode.window.createTextEditorDecorationType({
    isWholeLine: true,
    backgroundColor: new vscode.ThemeColor("editor.stackFrameHighlightBackground"),
    outline: "1px dashed",
    outlineColor: new vscode.ThemeColor("contrastActiveBorder"),
    overviewRulerColor: new vscode.ThemeColor("editorOverviewRuler.rangeHighlightForeground"),
  });

  dispose(): void {
    this.#style.dispose();
  }

  /** Marks the line, and leaves the cursor where the user has it. */
  mark(document: vscode.TextDocument, range?: Range): void {
    for (const editor of vscode.window.visibleTextEditors) {
      const lines = range && editor.document === document ? [toRange({ start: range.start, end: range.start })] : [];
      editor.setDecorations(this.#style, lines);
    }
  }

  /** Brings the cursor there. If the model is out of sight, it opens in `column`. */
  async visit(
    document: vscode.TextDocument,
    range: Range,
    column: vscode.ViewColumn,
    takeFocus: boolean,
  ): Promise<void> {
    let editor = vscode.window.visibleTextEditors.find((visible) => visible.document === document);
    if (!editor || takeFocus) {
      const viewColumn = editor?.viewColumn ?? column;
      editor = await vscode.window.showTextDocument(document, { viewColumn, preserveFocus: !takeFocus });
    }
    const { start } = toRange(range);
    editor.selection = new vscode.Selection(start, start);
    editor.revealRange(editor.selection, vscode.TextEditorRevealType.InCenterIfOutsideViewport);
    this.mark(document, range);
  }
}

// Words at the end of a line: the verdicts of its checks, or the value that a setting gives its constant.
//
// They are decorations, since VS Code keeps an inlay hint on show for as long as the typing goes on.

import * as vscode from "vscode";
import type { Range } from "../protocol.ts";
import { labelled } from "./marks.ts";
import type { Verdicts } from "./verdicts.ts";

export function showHints(context: vscode.ExtensionContext, verdicts: Verdicts): void {
  const style = vscode.window.createTextEditorDecorationType({
    after: {
      margin: "0 0 0 1ch",
      color: new vscode.ThemeColor("editorInlayHint.foreground"),
      backgroundColor: new vscode.ThemeColor("editorInlayHint.background"),
    },
  });

  const draw = (editor: vscode.TextEditor) => {
    const { checks = [], constants = [] } = verdicts.of(editor.document) ?? {};
    const areWanted = vscode.workspace.getConfiguration("editor", editor.document).get("inlayHints.enabled");
    const shown = String(areWanted).startsWith("on") ? labelled(checks) : [];
    const decided = shown.filter(({ verdict }) => verdict !== "checking");
    const hints = [...labelsByLine([...constants, ...decided])].map(([line, labels]) => {
      const end = editor.document.validatePosition(new vscode.Position(line, Number.MAX_SAFE_INTEGER));
      return { range: new vscode.Range(end, end), renderOptions: { after: { contentText: labels.join(" · ") } } };
    });
    editor.setDecorations(style, hints);
  };

  context.subscriptions.push(
    style,
    verdicts.drawEditors(draw),
    vscode.workspace.onDidChangeConfiguration((event) => {
      if (event.affectsConfiguration("editor.inlayHints")) vscode.window.visibleTextEditors.forEach(draw);
    }),
  );
}

function labelsByLine(hints: { range: Range; label: string }[]): Map<number, string[]> {
  const lines = new Map<number, string[]>();
  for (const { range, label } of hints) lines.set(range.end.line, [...(lines.get(range.end.line) ?? []), label]);
  return lines;
}

// The totals of the model in front, in the status bar.

import * as vscode from "vscode";
import { totals, type Mark } from "./marks.ts";
import { isModel } from "./models.ts";
import type { Server } from "./server.ts";
import type { Report, Verdicts } from "./verdicts.ts";

interface Look {
  text: string;
  tooltip: string;
  command: string;
}

const ICONS: Record<Mark, string> = {
  reachable: "$(error)",
  checking: "$(loading~spin)",
  unknown: "$(question)",
  unreached: "$(circle-slash)",
  safe: "$(pass)",
};

const PROBLEMS = "workbench.actions.view.problems";

export function showTotals(context: vscode.ExtensionContext, server: Server, verdicts: Verdicts): void {
  const item = vscode.window.createStatusBarItem("totals", vscode.StatusBarAlignment.Left);
  item.name = "dynpar verdicts";
  let document: vscode.TextDocument | undefined;

  const draw = () => {
    // While the witness view has the focus, no editor is active, and the model beside it is still the one in front.
    const visible = vscode.window.visibleTextEditors.find((editor) => editor.document === document);
    document = (vscode.window.activeTextEditor ?? visible)?.document;
    const report = document && verdicts.of(document);
    void vscode.commands.executeCommand("setContext", "dynpar.hasWitness", hasFailure(report));
    void vscode.commands.executeCommand("setContext", "dynpar.paused", server.isPaused);
    if (!document || !isModel(document)) {
      item.hide();
      return;
    }
    const look = describe(document, report);
    Object.assign(item, server.isDown ? STOPPED : server.isPaused ? paused(look) : look);
    item.show();
  };

  context.subscriptions.push(
    item,
    verdicts.onDidChange(draw),
    server.onDidChange(draw),
    vscode.window.onDidChangeActiveTextEditor(draw),
    vscode.window.onDidChangeVisibleTextEditors(draw),
    vscode.languages.onDidChangeDiagnostics(draw),
  );
  draw();
}

const STOPPED: Look = {
  text: "$(warning) dynpar: no server",
  tooltip: "Start it again",
  command: "dynpar.restartServer",
};

function paused({ text }: Look): Look {
  return { text: `${text}  $(debug-pause) paused`, tooltip: "Resume checking", command: "dynpar.resumeChecking" };
}

function hasFailure(report?: Report): boolean {
  return report?.checks.some((check) => check.verdict === "reachable") ?? false;
}

function describe(document: vscode.TextDocument, report?: Report): Look {
  if (report && report.checks.length > 0) {
    const text = `dynpar: ${totals(report.checks)
      .map(({ mark, text }) => `${ICONS[mark]} ${text}`)
      .join("  ")}`;
    return hasFailure(report)
      ? { text, tooltip: "Show the witness", command: "dynpar.openWitness" }
      : { text, tooltip: "Verdicts hold for any number of threads", command: PROBLEMS };
  }
  if (!report || report.state === "checking") {
    return { text: `dynpar: ${ICONS.checking} checking`, tooltip: "Show the server's log", command: "dynpar.showLog" };
  }
  const isInvalid = vscode.languages
    .getDiagnostics(document.uri)
    .some(({ source, severity }) => source === "dynpar" && severity === vscode.DiagnosticSeverity.Error);
  if (isInvalid)
    return { text: "dynpar: $(warning) errors", tooltip: "A model with errors has no verdicts", command: PROBLEMS };
  if (report.state === "done") return { text: "dynpar: no checks", tooltip: "Add an assert", command: PROBLEMS };
  const text = report.reason === "save" ? "dynpar: not checked until saved" : "dynpar: not checked";
  return { text, tooltip: "Check now", command: "dynpar.checkModel" };
}

// Replaying a witness in the editor's debugger, with or without a launch file.

import * as vscode from "vscode";
import type { Server } from "./server.ts";
import { LANGUAGE, type Verdicts } from "./verdicts.ts";

const TYPE = "dynpar";

/** A model that was never saved has no path, but the editor takes its URI for one. */
function programOf(document: vscode.TextDocument): string {
  return document.uri.scheme === "file" ? document.uri.fsPath : document.uri.toString();
}

function configuration(document: vscode.TextDocument): vscode.DebugConfiguration {
  return { type: TYPE, request: "launch", name: "Debug witness", program: programOf(document) };
}

/** `line` is the check's, from 0. */
export async function debugWitness(document: vscode.TextDocument, line: number): Promise<void> {
  const folder = vscode.workspace.getWorkspaceFolder(document.uri);
  const launch = { ...configuration(document), line: line + 1 };
  const hasStarted = await vscode.debug.startDebugging(folder, launch, { suppressSaveBeforeStart: true });
  // The threads and variables are the point, and a stop on entry does not always bring them into view.
  if (hasStarted) await vscode.commands.executeCommand("workbench.debug.action.focusVariablesView");
}

const launches: vscode.DebugConfigurationProvider = {
  // F5 with no launch file gives an empty configuration.
  resolveDebugConfiguration(_folder, launch) {
    const document = vscode.window.activeTextEditor?.document;
    return !launch.request && document?.languageId === LANGUAGE ? configuration(document) : launch;
  },
  // The run must be that of the text on the screen, saved or not.
  resolveDebugConfigurationWithSubstitutedVariables(_folder, launch) {
    const document = vscode.workspace.textDocuments.find((open) => programOf(open) === launch.program);
    return document ? { ...launch, text: document.getText() } : launch;
  },
};

export function offerDebugging(context: vscode.ExtensionContext, server: Server, verdicts: Verdicts): void {
  const lensesChanged = new vscode.EventEmitter<void>();
  context.subscriptions.push(
    lensesChanged,
    verdicts.onDidChange((document) => {
      if (verdicts.of(document)?.state !== "checking") lensesChanged.fire();
    }),
    vscode.debug.registerDebugConfigurationProvider(TYPE, launches),
    vscode.debug.registerDebugAdapterDescriptorFactory(TYPE, {
      createDebugAdapterDescriptor: () => new vscode.DebugAdapterExecutable(server.program(), ["dap"]),
    }),
    vscode.languages.registerCodeLensProvider(LANGUAGE, {
      onDidChangeCodeLenses: lensesChanged.event,
      provideCodeLenses(document) {
        const failures = verdicts.of(document)?.checks.filter((check) => check.verdict === "reachable") ?? [];
        return [...new Set(failures.map((check) => check.range.start.line))].map((line) => {
          const { range } = document.lineAt(line);
          const command = {
            title: "Debug witness",
            command: "dynpar.debugWitness",
            arguments: [document.uri, range.end],
          };
          // At the line's end, so that it follows the server's lens.
          return new vscode.CodeLens(range.with(range.end), command);
        });
      },
    }),
  );
}

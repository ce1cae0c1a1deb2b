// Replaying a witness in the editor's debugger, with or without a launch file.

import * as vscode from "vscode";
import { isModel } from "./models.ts";
import type { Server } from "./server.ts";

const TYPE = "dynpar";

/** A model that was never saved has no path, but the editor takes its URI for one. */
function programOf(document: vscode.TextDocument): string {
  return document.uri.scheme === "file" ? document.uri.fsPath : document.uri.toString();
}

function configuration(document: vscode.TextDocument): vscode.DebugConfiguration {
  return { type: TYPE, request: "launch", name: "Debug witness", program: programOf(document) };
}

function documentOf(launch: vscode.DebugConfiguration): vscode.TextDocument | undefined {
  return vscode.workspace.textDocuments.find((open) => programOf(open) === launch.program);
}

/** `line` is the check's, from 1, and `witness` is the path of a saved one. */
export async function debugWitness(
  document: vscode.TextDocument,
  run: { line?: number; witness?: string },
): Promise<void> {
  const folder = vscode.workspace.getWorkspaceFolder(document.uri);
  const launch = { ...configuration(document), ...run };
  const hasStarted = await vscode.debug.startDebugging(folder, launch, { suppressSaveBeforeStart: true });
  // The threads and variables are the point, and a stop on entry does not always bring them into view.
  if (hasStarted) await vscode.commands.executeCommand("workbench.debug.action.focusVariablesView");
}

const launches: vscode.DebugConfigurationProvider = {
  // F5 with no launch file gives an empty configuration.
  resolveDebugConfiguration(_folder, launch) {
    const document = vscode.window.activeTextEditor?.document;
    return !launch.request && document && isModel(document) ? configuration(document) : launch;
  },
  // The run must be that of the text on the screen, saved or not.
  resolveDebugConfigurationWithSubstitutedVariables(_folder, launch) {
    const document = documentOf(launch);
    return document ? { ...launch, text: document.getText() } : launch;
  },
};

/** The adapter's options for the limits and the constants of the settings. It reports a missing file itself. */
async function options(server: Server, launch: vscode.DebugConfiguration): Promise<string[]> {
  const document =
    documentOf(launch) ??
    (await vscode.workspace.openTextDocument(String(launch.program)).then(undefined, () => undefined));
  return (document && (await server.request<string[]>("dynpar/debugArguments", document))) ?? [];
}

export function offerDebugging(context: vscode.ExtensionContext, server: Server): void {
  context.subscriptions.push(
    vscode.debug.registerDebugConfigurationProvider(TYPE, launches),
    vscode.debug.registerDebugAdapterDescriptorFactory(TYPE, {
      createDebugAdapterDescriptor: async ({ configuration }) =>
        new vscode.DebugAdapterExecutable(server.program(), ["dap", ...(await options(server, configuration))]),
    }),
  );
}

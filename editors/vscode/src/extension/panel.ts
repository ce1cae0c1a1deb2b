// The witness view's tab, beside the source. There is at most one, and it shows the last witness asked for.

import path from "node:path";
import * as vscode from "vscode";
import type { FromView, Move, Position, ToView } from "../protocol.ts";
import { debugWitness } from "./debug.ts";
import { Follower } from "./follower.ts";
import type { Server } from "./server.ts";
import { shell } from "./shell.ts";
import { Spotlight } from "./spotlight.ts";
import type { Verdicts } from "./verdicts.ts";

export class WitnessPanel {
  readonly #root: vscode.Uri;
  readonly #sources: { server: Server; verdicts: Verdicts };
  readonly #spotlight = new Spotlight();
  #panel?: vscode.WebviewPanel;
  #follower?: Follower;
  #selected = 0;

  constructor(context: vscode.ExtensionContext, server: Server, verdicts: Verdicts) {
    this.#root = context.extensionUri;
    this.#sources = { server, verdicts };
    context.subscriptions.push(
      this.#spotlight,
      { dispose: () => void this.#panel?.dispose() },
      vscode.window.onDidChangeVisibleTextEditors(() => {
        this.#mark();
      }),
    );
  }

  /** Shows the witness of the check at this position, and tells whether there is one. */
  async open(document: vscode.TextDocument, position: Position): Promise<boolean> {
    const { version } = document;
    const witness = await this.#sources.server.witness(document, position);
    // Whoever has typed on since asking no longer wants the run of the old text.
    if (document.version !== version) return true;
    if (!witness) return false;
    this.#follower?.dispose();
    this.#follower = new Follower(document, witness, this.#sources, (isNewRun) => {
      this.#update(isNewRun);
    });
    this.#selected = 0;
    this.#panel?.reveal();
    // A new view asks for the run when it is ready. A second copy could arrive after a click, and undo it.
    this.#update(true);
    this.#panel ??= this.#create();
    this.#panel.title = `Witness: ${path.basename(document.fileName)}`;
    return true;
  }

  move(move: Move): void {
    this.#send({ type: "move", move });
  }

  #create(): vscode.WebviewPanel {
    const dist = vscode.Uri.joinPath(this.#root, "dist");
    const panel = vscode.window.createWebviewPanel("dynpar.witness", "Witness", vscode.ViewColumn.Beside, {
      enableScripts: true,
      enableForms: false,
      retainContextWhenHidden: true,
      localResourceRoots: [dist],
    });
    const { webview } = panel;
    const address = (file: string) => webview.asWebviewUri(vscode.Uri.joinPath(dist, file)).toString();
    webview.html = shell(address("view.js"), address("view.css"), webview.cspSource);
    webview.onDidReceiveMessage((message: FromView) => this.#receive(message));
    panel.iconPath = vscode.Uri.joinPath(this.#root, "media", "reachable.svg");
    panel.onDidDispose(() => {
      if (this.#follower) this.#spotlight.mark(this.#follower.document);
      this.#follower?.dispose();
      this.#follower = this.#panel = undefined;
      void vscode.commands.executeCommand("setContext", "dynpar.witnessOpen", false);
    });
    void vscode.commands.executeCommand("setContext", "dynpar.witnessOpen", true);
    return panel;
  }

  #send(message: ToView): void {
    void this.#panel?.webview.postMessage(message);
  }

  #update(isNewRun: boolean): void {
    if (!this.#follower) return;
    const { witness, source, standing } = this.#follower;
    this.#selected = Math.min(this.#selected, witness.steps.length - 1);
    if (isNewRun) this.#send({ type: "witness", witness, source, selected: this.#selected });
    this.#send({ type: "standing", standing });
    this.#mark();
  }

  /** The lines of an old run may have moved, so only a current one points into the editor. */
  #selectedRange() {
    return this.#follower?.standing.state === "current"
      ? this.#follower.witness.steps[this.#selected]?.range
      : undefined;
  }

  #mark(): void {
    if (this.#follower) this.#spotlight.mark(this.#follower.document, this.#selectedRange());
  }

  async #receive(message: FromView): Promise<void> {
    if (!this.#follower) return;
    const { document, witness } = this.#follower;
    if (message.type === "ready") {
      this.#update(true);
    } else if (message.type === "debug") {
      await debugWitness(document, witness.check.range.start.line);
    } else {
      if (message.type === "select") this.#selected = message.step;
      const range = this.#selectedRange();
      const column = this.#panel?.viewColumn === vscode.ViewColumn.One ? vscode.ViewColumn.Two : vscode.ViewColumn.One;
      if (range) await this.#spotlight.visit(document, range, column, message.type === "edit");
    }
  }
}

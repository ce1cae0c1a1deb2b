// The witness view's tab, beside the source. There is at most one, and it shows the last witness asked for.

import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as vscode from "vscode";
import {
  isFailure,
  type Followed,
  type FromView,
  type Move,
  type Range,
  type Subject,
  type ToView,
} from "../protocol.ts";
import { debugWitness } from "./debug.ts";
import { Follower } from "./follower.ts";
import { saveWitness } from "./saved.ts";
import type { Server } from "./server.ts";
import { shell } from "./shell.ts";
import { Spotlight } from "./spotlight.ts";
import type { Verdicts } from "./verdicts.ts";

/** A search that takes longer than this, in milliseconds, gets a message with a way to cancel it. */
const QUIET_FOR = 500;

export class WitnessPanel {
  readonly #root: vscode.Uri;
  readonly #sources: { server: Server; verdicts: Verdicts };
  readonly #spotlight = new Spotlight();
  #panel?: vscode.WebviewPanel;
  #follower?: Follower;
  #opening?: vscode.CancellationTokenSource;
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

  /** Shows a run of the subject, or says why there is none. */
  async open(document: vscode.TextDocument, subject: Subject): Promise<void> {
    const [version, report] = [document.version, this.#sources.verdicts.of(document)];
    const followed = await this.#ask(document, subject);
    // Whoever has typed on since asking no longer wants the run of the old text.
    if (!followed || document.version !== version) return;
    const { witness, choices, message } = followed;
    if (choices) {
      const choice = await vscode.window.showQuickPick(choices, { placeHolder: message });
      if (choice) await this.open(document, choice.subject);
      return;
    }
    if (!witness) {
      void vscode.window.showInformationMessage(message);
      return;
    }
    this.#follower?.dispose();
    this.#follower = new Follower(document, { ...followed, witness }, this.#sources, (isNewRun) => {
      this.#update(isNewRun);
    });
    this.#selected = 0;
    this.#panel?.reveal();
    // A new view asks for the run when it is ready. A second copy could arrive after a click, and undo it.
    this.#update(true);
    this.#send({ type: "unfilter" });
    this.#panel ??= this.#create();
    this.#panel.title = `${isFailure(witness) ? "Witness" : "Run"}: ${path.basename(document.fileName)}`;
    this.#panel.iconPath = isFailure(witness) ? vscode.Uri.joinPath(this.#root, "media", "reachable.svg") : undefined;
    if (this.#sources.verdicts.of(document) !== report) await this.#follower.refresh();
  }

  /** A later question cancels this one. */
  async #ask(document: vscode.TextDocument, subject: Subject): Promise<Followed | null> {
    this.#opening?.cancel();
    const opening = (this.#opening = new vscode.CancellationTokenSource());
    const answer = this.#sources.server.follow(document, { subject }, opening.token);
    if ((await Promise.race([answer, sleep(QUIET_FOR, "slow")])) === "slow") {
      const options = { location: vscode.ProgressLocation.Notification, title: "Looking for a run", cancellable: true };
      await vscode.window.withProgress(options, (_progress, token) => {
        token.onCancellationRequested(opening.cancel.bind(opening));
        return answer;
      });
    }
    return opening.token.isCancellationRequested ? null : answer;
  }

  async save(): Promise<void> {
    const { document, witness } = this.#follower ?? {};
    if (document && witness && isFailure(witness)) await saveWitness(this.#sources.server, document, witness);
    else void vscode.window.showInformationMessage("Only a run that fails a check can be saved. Show a witness first.");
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
  #current(placed?: { range: Range }): Range | undefined {
    return this.#follower?.standing.state === "current" ? placed?.range : undefined;
  }

  #mark(): void {
    if (!this.#follower) return;
    this.#spotlight.mark(this.#follower.document, this.#current(this.#follower.witness.steps[this.#selected]));
  }

  async #receive(message: FromView): Promise<void> {
    if (!this.#follower) return;
    const { document, witness, subject } = this.#follower;
    if (message.type === "ready") {
      this.#update(true);
    } else if (message.type === "debug") {
      const saved = subject.kind === "saved" ? { witness: subject.path, line: subject.line ?? undefined } : undefined;
      await debugWitness(document, saved ?? { line: witness.check.range.start.line + 1 });
    } else if (message.type === "save") {
      await this.save();
    } else {
      if (message.type === "select") this.#selected = message.step;
      const range = this.#current(
        message.type === "visit" ? witness.waiting?.[message.waiter] : witness.steps[this.#selected],
      );
      const column = this.#panel?.viewColumn === vscode.ViewColumn.One ? vscode.ViewColumn.Two : vscode.ViewColumn.One;
      if (range) await this.#spotlight.visit(document, range, column, message.type === "edit");
    }
  }
}

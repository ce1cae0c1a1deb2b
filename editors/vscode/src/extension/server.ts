// The language server's life: starting it, starting it again, and saying what to do when that fails.

import * as vscode from "vscode";
import { CloseAction, ErrorAction, LanguageClient, RevealOutputChannelOn, State } from "vscode-languageclient/node";
import type { Middleware } from "vscode-languageclient/node";
import type { Position, Status, Witness } from "../protocol.ts";
import { findProgram, PROGRAM } from "./program.ts";
import { LANGUAGE, type Verdicts } from "./verdicts.ts";

/** This many stops within a minute end the automatic restarts. */
const MOST_CRASHES = 3;

/** The stock client pops up its own account of each failure, which offers no way forward. */
class QuietClient extends LanguageClient {
  override error(message: string, data?: unknown): void {
    super.error(message, data, false);
  }
}

export class Server {
  readonly log = vscode.window.createOutputChannel("dynpar", { log: true });
  readonly #changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.#changed.event;
  readonly #context: vscode.ExtensionContext;
  readonly #verdicts: Verdicts;
  readonly #middleware: Middleware;
  #client?: LanguageClient;
  #restarts = Promise.resolve();
  #isDown = false;

  constructor(context: vscode.ExtensionContext, verdicts: Verdicts, middleware: Middleware) {
    this.#context = context;
    this.#verdicts = verdicts;
    this.#middleware = middleware;
    context.subscriptions.push(
      this.log,
      this.#changed,
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (event.affectsConfiguration("dynpar.path")) void this.restart();
      }),
    );
  }

  get isDown(): boolean {
    return this.#isDown;
  }

  program(): string {
    const setting = vscode.workspace.getConfiguration("dynpar").get("path", "").trim();
    return findProgram(setting, this.#context.asAbsolutePath(`dist/${PROGRAM}`));
  }

  /** Restarts wait for each other, so that there are never two servers. */
  restart(): Promise<void> {
    this.#restarts = this.#restarts.then(async () => {
      await this.stop();
      await this.#start();
    });
    return this.#restarts;
  }

  async stop(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    try {
      if (client?.isRunning()) await client.dispose();
    } catch (error) {
      this.log.warn(`The server did not stop when asked: ${String(error)}`);
    }
  }

  async witness(document: vscode.TextDocument, { line, character }: Position): Promise<Witness | null> {
    if (!this.#client?.isRunning()) return null;
    const textDocument = { uri: document.uri.toString() };
    try {
      return await this.#client.sendRequest("dynpar/witness", { textDocument, position: { line, character } });
    } catch (error) {
      // An edit that overtakes the request ends it this way too.
      this.log.debug(`No witness: ${String(error)}`);
      return null;
    }
  }

  async #start(): Promise<void> {
    this.#setDown(false);
    let program: string;
    try {
      program = this.program();
    } catch (error) {
      this.#giveUp(error instanceof Error ? error.message : String(error));
      return;
    }
    const client = this.#connect(program);
    this.#client = client;
    try {
      await client.start();
    } catch {
      this.#giveUp(`${program} did not start as a language server. See its log, or set dynpar.path to another.`);
    }
  }

  #connect(program: string): LanguageClient {
    let crashes: number[] = [];
    let hasRun = false;
    const client = new QuietClient(
      "dynpar",
      "dynpar",
      { command: program, args: ["lsp"] },
      {
        documentSelector: [{ language: LANGUAGE }],
        outputChannel: this.log,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        middleware: this.#middleware,
        initializationOptions: () => {
          const settings = vscode.workspace.getConfiguration("dynpar");
          return { status: true, timeout: settings.get<number>("timeout"), memory: settings.get<number>("memory") };
        },
        initializationFailedHandler: () => false,
        errorHandler: {
          error: () => ({ action: ErrorAction.Continue, handled: true }),
          closed: () => {
            crashes = [...crashes.filter((time) => time > Date.now() - 60_000), Date.now()];
            if (hasRun && crashes.length < MOST_CRASHES) return { action: CloseAction.Restart, handled: true };
            if (hasRun) this.#giveUp("The dynpar server keeps stopping. See its log for the cause, then restart it.");
            return { action: CloseAction.DoNotRestart, handled: true };
          },
        },
      },
    );
    client.onNotification("dynpar/status", (status: Status) => {
      this.#verdicts.receive(status);
    });
    client.onDidChangeState(({ newState }) => {
      hasRun ||= newState === State.Running;
      if (newState === State.Stopped) this.#verdicts.clear();
    });
    return client;
  }

  #setDown(isDown: boolean): void {
    this.#isDown = isDown;
    this.#changed.fire();
  }

  #giveUp(message: string): void {
    this.#setDown(true);
    this.log.error(message);
    const actions = [
      { title: "Restart", command: "dynpar.restartServer" },
      { title: "Show Log", command: "dynpar.showLog" },
      { title: "Open Settings", command: "workbench.action.openSettings", argument: "dynpar.path" },
    ];
    void vscode.window.showErrorMessage(message, ...actions).then((action) => {
      if (action) void vscode.commands.executeCommand(action.command, action.argument);
    });
  }
}

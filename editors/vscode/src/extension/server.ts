// The language server's life: starting it, starting it again, and saying what to do when that fails.

import * as vscode from "vscode";
import { CloseAction, ErrorAction, LanguageClient, RevealOutputChannelOn, State } from "vscode-languageclient/node";
import type { Middleware } from "vscode-languageclient/node";
import type { Followed, Status, Subject } from "../protocol.ts";
import { SELECTOR } from "./models.ts";
import { findProgram, PROGRAM } from "./program.ts";
import type { Verdicts } from "./verdicts.ts";

/** This many stops within a minute end the automatic restarts. */
const MOST_CRASHES = 3;

/** The codes of the diagnostics that a search gives. Those of the text alone are replaced as soon as it is parsed. */
const VERDICT_CODES: unknown[] = ["reachable", "unknown", "dead-code", "never-passes", "never-reached"];

function withoutVerdicts(diagnostics: readonly vscode.Diagnostic[]): vscode.Diagnostic[] {
  return diagnostics.filter(({ code }) => !VERDICT_CODES.includes(code));
}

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
  #isPaused = false;

  constructor(context: vscode.ExtensionContext, verdicts: Verdicts, middleware: Middleware) {
    this.#context = context;
    this.#verdicts = verdicts;
    this.#middleware = {
      ...middleware,
      // These were on their way when the text was edited.
      handleDiagnostics: (uri, diagnostics, next) => {
        const document = vscode.workspace.textDocuments.find((open) => open.uri.toString() === uri.toString());
        next(uri, document && verdicts.of(document)?.isGuess ? withoutVerdicts(diagnostics) : diagnostics);
      },
    };
    context.subscriptions.push(
      this.log,
      this.#changed,
      verdicts.onDidChange((document) => {
        const shown = verdicts.of(document)?.isGuess ? this.#client?.diagnostics?.get(document.uri) : undefined;
        if (shown?.length) this.#client?.diagnostics?.set(document.uri, withoutVerdicts(shown));
      }),
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (event.affectsConfiguration("dynpar.path")) void this.restart();
      }),
    );
  }

  get isDown(): boolean {
    return this.#isDown;
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  async setPaused(isPaused: boolean): Promise<void> {
    await this.execute(isPaused ? "dynpar.pause" : "dynpar.resume");
    this.#isPaused = isPaused;
    this.#changed.fire();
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

  /** Runs one of the server's commands. */
  async execute(command: string, ...parameters: unknown[]): Promise<void> {
    await this.#restarts;
    if (!this.#client?.isRunning()) throw new Error("The dynpar server is not running. Run dynpar: Restart Server.");
    await this.#client.sendRequest("workspace/executeCommand", { command, arguments: parameters });
  }

  /** A request about a model. It gives `null` if it is cancelled, overtaken by an edit, or has no server to go to. */
  async request<T>(
    method: string,
    document: vscode.TextDocument,
    more: object = {},
    token?: vscode.CancellationToken,
  ): Promise<T | null> {
    await this.#restarts;
    if (!this.#client?.isRunning()) return null;
    const parameters = { textDocument: { uri: document.uri.toString() }, ...more };
    try {
      return await (token
        ? this.#client.sendRequest<T>(method, parameters, token)
        : this.#client.sendRequest<T>(method, parameters));
    } catch (error) {
      this.log.debug(`No answer to ${method}: ${String(error)}`);
      return null;
    }
  }

  follow(
    document: vscode.TextDocument,
    what: { subject: Subject; refresh?: boolean },
    token: vscode.CancellationToken,
  ): Promise<Followed | null> {
    return this.request("dynpar/follow", document, what, token);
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
        documentSelector: SELECTOR,
        outputChannel: this.log,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        middleware: this.#middleware,
        initializationOptions: () => ({ status: true, dynpar: vscode.workspace.getConfiguration().get("dynpar") }),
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
      if (newState !== State.Stopped) return;
      this.#isPaused = false;
      this.#changed.fire();
      this.#verdicts.clear();
      client.diagnostics?.clear();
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

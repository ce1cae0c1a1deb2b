// What the tests share: a model, a folder for files, and a client.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { DebugClient } from "@vscode/debugadapter-testsupport";

export const DYNPAR = process.env.DYNPAR;
export const folder = mkdtempSync(join(tmpdir(), "dynpar dap é "));
after(() => rmSync(folder, { recursive: true }));

export const RACE = `global count: 0..2;
global seen[2]: bool;
local open: bool;
root() {
  open = true;
  spawn(adder(1));
  assert count < 2;
}
adder(step: 0..1) {
  await parent.open;
  var next: 0..2 = bump(step);
  seen[next - 1] = true;
  count = next;
}
bump(by: 0..1) -> 0..2 {
  var old: 0..2 = count;
  await old < 2;
  return old + by;
}
`;

let files = 0;
export function save(text, extension = "dpp") {
  const path = join(folder, `${++files}.${extension}`);
  writeFileSync(path, text);
  return path;
}

/** A session as an editor would drive it. `thread` is the one that stopped last. */
export class Session {
  constructor(t) {
    this.client = new DebugClient(DYNPAR, "dap", "dynpar");
    // Its own five seconds for an event are too few on a busy machine.
    this.client.defaultTimeout = 120_000;
    this.output = "";
    this.client.on("output", (event) => (this.output += event.body.output));
    // `stop` sends `disconnect`, which an adapter that has already left would never answer.
    t.after(() => this.isDisconnected || this.client.stop());
  }

  static async launched(t, launch) {
    const session = new Session(t);
    await session.client.start();
    await session.client.initializeRequest();
    await session.client.launchRequest(launch);
    session.first = await session.go("configurationDone");
    return session;
  }

  /** Sends a request, and gives the reason and place of the stop that follows. */
  async go(command, threadId = this.thread) {
    const [stop] = await Promise.all([
      new Promise((resolve) => this.client.once("stopped", resolve)),
      this.client.send(command, { threadId }),
    ]);
    this.thread = stop.body.threadId;
    const [top] = await this.stack();
    return `${stop.body.reason} ${(await this.threads()).get(this.thread)} ${top.name}:${top.line}`;
  }

  async threads() {
    const { threads } = (await this.client.threadsRequest()).body;
    return new Map(threads.map(({ id, name }) => [id, name]));
  }

  async stack(threadId = this.thread) {
    return (await this.client.stackTraceRequest({ threadId })).body.stackFrames;
  }

  async variables(variablesReference, page = {}) {
    return (await this.client.variablesRequest({ variablesReference, ...page })).body.variables;
  }

  /** Each scope of a frame, as an object of names and values. */
  async scopes(level = 0, threadId = this.thread) {
    const frameId = (await this.stack(threadId))[level].id;
    const all = {};
    for (const { name, variablesReference } of (await this.client.scopesRequest({ frameId })).body.scopes) {
      all[name] = Object.fromEntries((await this.variables(variablesReference)).map((it) => [it.name, it.value]));
    }
    return all;
  }

  async evaluate(expression, level = 0, context = "watch") {
    const frameId = (await this.stack())[level].id;
    return (await this.client.evaluateRequest({ expression, frameId, context })).body;
  }

  async breakOn(path, ...lines) {
    return (await this.setBreakpoints(path, ...lines.map((line) => ({ line })))).map((it) => it.verified);
  }

  async setBreakpoints(path, ...breakpoints) {
    return (await this.client.setBreakpointsRequest({ source: { path }, breakpoints })).body.breakpoints;
  }

  /** The value of an expression at each stop, until `command` comes to an end of the run. */
  async atEachStop(expression, command = "continue") {
    const values = [];
    while ((await this.go(command)).startsWith("breakpoint")) values.push((await this.evaluate(expression)).result);
    return values.join(" ");
  }
}

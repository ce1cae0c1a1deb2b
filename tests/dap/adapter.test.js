import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { DYNPAR, RACE, Session, folder, save } from "./session.js";

test("stepping in follows the run through its threads, and stepping back retraces it", async (t) => {
  const session = await Session.launched(t, { program: save(RACE) });
  assert.equal(session.first, "entry root root:5");
  const forwards = [["step root root:5", await session.scopes()]];
  while (!forwards.at(-1)[0].startsWith("exception")) forwards.push([await session.go("stepIn"), await session.scopes()]);
  const adder = (name) =>
    ["adder:10", "adder:11", "bump:16", "bump:17", "bump:18", "adder:12", "adder:13"].map((at) => `step ${name} ${at}`);
  assert.deepEqual(
    forwards.map(([place]) => place),
    [
      ...["step root root:5", "step root root:6", ...adder("adder(1) #1"), ...adder("adder(1) #2")],
      ...["step root root:7", "exception root root:7"],
    ],
  );
  assert.match(session.output, /\d+\. adder\(1\) #2 writes count = 2\n/);
  for (const expected of forwards.reverse().slice(1)) {
    assert.deepEqual([await session.go("stepBack"), await session.scopes()], expected);
  }
  assert.deepEqual([...(await session.threads()).values()], ["root"]);
});

test("a frame has its own variables, the thread's locals, the parent's and the globals", async (t) => {
  const program = save(RACE);
  const session = await Session.launched(t, { program });
  assert.deepEqual(await session.breakOn(program, 18, 2), [true, false]);
  assert.equal(await session.go("continue"), "breakpoint adder(1) #1 bump:18");
  assert.equal(await session.go("continue"), "breakpoint adder(1) #2 bump:18");
  assert.deepEqual((await session.stack()).map((frame) => `${frame.name}:${frame.line}`), ["bump:18", "adder:11"]);
  assert.deepEqual(await session.scopes(), {
    Private: { by: "1", old: "1" },
    Locals: { open: "false" },
    "Parent's locals": { open: "true" },
    Globals: { count: "1", seen: "[true, false]" },
  });
  assert.deepEqual((await session.scopes(1)).Private, { step: "1" });
  assert.equal((await session.evaluate("parent.open")).result, "true");
  assert.equal((await session.evaluate("seen[old]")).result, "false");
  const cells = await session.variables((await session.evaluate("seen")).variablesReference, { start: 1, count: 5 });
  assert.deepEqual(cells.map((cell) => [cell.name, cell.value]), [["[1]", "false"]]);
  await assert.rejects(session.evaluate("seen[2]"), /out of bounds/);
});

test("stepping over stays in the thread and out of calls, and stepping out leaves one", async (t) => {
  const session = await Session.launched(t, { program: save(RACE) });
  for (let step = 0; step < 3; step++) await session.go("stepIn");
  assert.equal(await session.go("next"), "step adder(1) #1 adder:12");
  assert.equal(await session.go("stepBack"), "step adder(1) #1 adder:11");
  assert.equal(await session.go("stepIn"), "step adder(1) #1 bump:16");
  assert.match(await session.go("stepOut"), /^step adder\(1\) #1 adder:1[12]$/);
  assert.equal(await session.go("stepIn", 1), "step root root:7");
  assert.equal(await session.go("next"), "exception root root:7");
  assert.equal(await session.go("next"), "exception root root:7");
});

test("continuing goes both ways between breakpoints, and past the failure ends the session", async (t) => {
  const program = save(RACE);
  const session = await Session.launched(t, { program, stopOnEntry: false });
  assert.equal(session.first, "exception root root:7");
  const { body } = await session.client.exceptionInfoRequest({ threadId: session.thread });
  assert.equal(body.description, "root fails: the assertion is false");
  await session.breakOn(program, 13);
  assert.equal(await session.go("reverseContinue"), "breakpoint adder(1) #2 adder:13");
  assert.equal(await session.go("reverseContinue"), "breakpoint adder(1) #1 adder:13");
  assert.equal(await session.go("reverseContinue"), "entry root root:5");
  await session.breakOn(program);
  assert.equal(await session.go("continue"), "exception root root:7");
  await Promise.all([session.client.waitForEvent("terminated"), session.client.continueRequest({ threadId: 1 })]);
});

test("a breakpoint that is set while launching is hit", async (t) => {
  const { client } = new Session(t);
  const program = save(RACE);
  await client.start();
  await client.hitBreakpoint({ program, stopOnEntry: false }, { path: program, line: 12 });
});

test("the branches of parallel are threads, under the call that began them", async (t) => {
  const text = "global g: 0..2;\nroot() {\nboth();\nassert g == 2;\n}\nboth() {\nparallel for (k in 0..1)\ng = g + 1;\n}\n";
  const session = await Session.launched(t, { program: "untitled:Untitled-1", text, line: 4 });
  await session.breakOn("untitled:Untitled-1", 8);
  assert.match(await session.go("continue"), /^breakpoint root branch \d both:8$/);
  assert.deepEqual([...(await session.threads()).values()], ["root", "root branch 0", "root branch 1"]);
  assert.deepEqual((await session.stack()).map((frame) => frame.line), [8, 3]);
  assert.equal((await session.stack())[0].source.path, "untitled:Untitled-1");
  assert.deepEqual((await session.scopes(0, 3)).Private, { k: "1" });
});

test("an automaton shows its state and its stack", async (t) => {
  const text = "global g: {0, #};\nautomaton root {\nstart a[Z];\na -> b[A B];\nb[A] -> c : w(g, #);\n}\n";
  const session = await Session.launched(t, { program: save(text), stopOnEntry: false });
  assert.deepEqual((await session.scopes()).Private, { state: "b", stack: "[A, B, Z]" });
});

test("a saved witness is debugged on the model's new lines", async (t) => {
  const witness = save(spawnSync(DYNPAR, ["check", "--format", "json", save(RACE)]).stdout, "json");
  const session = await Session.launched(t, { program: save(`\n\n${RACE}`), witness, line: 7, stopOnEntry: false });
  assert.equal(session.first, "exception root root:9");
});

test("251 threads and over 10,000 steps can be walked", async (t) => {
  const program = save(`global count: 0..250;
local work: bool;
root() { spawn(adder); assert count < 250; }
adder() {
  for (k in 1..40) work = true;
  var seen: 0..250 = count;
  if (seen < 250) count = seen + 1;
}`);
  const session = await Session.launched(t, { program, stopOnEntry: false });
  assert.equal((await session.threads()).size, 251);
  assert.match(session.output, /251 threads, in 10\d\d\d steps/);
  await session.breakOn(program, 7);
  await session.go("reverseContinue");
  assert.equal((await session.scopes()).Private.seen, "249");
  await session.setBreakpoints(program, { line: 5, condition: "count == 7 && k > 38" });
  assert.equal(await session.atEachStop("k", "reverseContinue"), "40 39");
});

test("a launch with no run to show says why, and the session goes on", async (t) => {
  const { client } = new Session(t);
  await client.start();
  await client.initializeRequest();
  const refusals = [
    [{}, /missing field `program`/],
    [{ program: join(folder, "missing.dpp") }, /cannot read .*missing\.dpp/],
    [{ program: "a.dpp", text: "root() { assert 1 +; }" }, /a\.dpp:1:\d+: /],
    [{ program: "a.dpp", text: "global g: bool; root() { assert !g; }" }, /is safe/],
    [{ program: "a.dpp", text: RACE, line: 1 }, /no check on line 1/],
    [{ program: "a.dpp", text: RACE, witness: save("{", "json") }, /cannot replay/],
  ];
  for (const [launch, why] of refusals) await assert.rejects(client.launchRequest(launch), why);
  await assert.rejects(client.nextRequest({ threadId: 1 }), /no model has been launched/);
  await assert.rejects(client.send("goto", {}), /does not support/);
  await client.launchRequest({ program: "a.dpp", text: RACE });
  await assert.rejects(client.stackTraceRequest({ threadId: 99 }), /no such thread/);
  await assert.rejects(client.variablesRequest({ variablesReference: 99 }), /before the last step/);
});

test("a message that is not JSON is passed over, and the end of the input ends the adapter", () => {
  const frame = (body) => `Content-Length: ${body.length}\r\n\r\n${body}`;
  const input = frame("{oops") + frame('{"seq":1,"type":"request","command":"threads"}');
  assert.match(execFileSync(DYNPAR, ["dap"], { input, encoding: "utf8" }), /not a request.*"threads":\[\]/s);
});

test("a message over the limit ends the adapter, with the reason", () => {
  const { status, stderr } = spawnSync(DYNPAR, ["dap"], { input: "Content-Length: 134217729\r\n\r\n", encoding: "utf8" });
  assert.equal(status, 2);
  assert.match(stderr, /over the limit of 128 MB/);
});

for (const command of ["disconnect", "terminate", "cancel"]) {
  test(`${command} ends the search of a launch`, async (t) => {
    const session = new Session(t);
    const { client } = session;
    session.isDisconnected = command === "disconnect";
    await client.start();
    await client.initializeRequest();
    const program = fileURLToPath(new URL("../models/endless.dpp", import.meta.url));
    // A search that ran into its timeout would be refused in other words.
    const refused = assert.rejects(client.launchRequest({ program, line: 9 }), { message: "cancelled" });
    await Promise.all([refused, client.configurationDoneRequest(), client.send(command, { requestId: 2 })]);
  });
}

for (const [pathFormat, spell] of [["uri", (path) => pathToFileURL(path).href], ["path", (path) => path]]) {
  for (const isLaunchedByUri of [true, false]) {
    test(`a client with the ${pathFormat} format launches a ${isLaunchedByUri ? "URI" : "path"}`, async (t) => {
      const session = new Session(t);
      const path = save(RACE);
      await session.client.start();
      await session.client.initializeRequest({ adapterID: "dynpar", pathFormat });
      await session.client.launchRequest({ program: isLaunchedByUri ? pathToFileURL(path).href : path });
      assert.deepEqual(await session.breakOn(spell(path), 13), [true]);
      await session.go("configurationDone");
      const told = once(session.client, "output");
      assert.equal(await session.go("continue"), "breakpoint adder(1) #1 adder:13");
      assert.equal((await session.stack())[0].source.path, spell(path));
      assert.equal((await told)[0].body.source.path, spell(path));
    });
  }
}

// The packaged extension and the real server, in a real VS Code.

import assert from "node:assert/strict";
import { mkdtempDisposable, readFile, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { ATTEMPT, becomes, clickUntil, eventually } from "../support/browser.ts";
import { model, Workbench } from "../support/workbench.ts";

const workbench = await Workbench.start();
after(() => workbench.stop());

const handshake = await model("tests/models/handshake.dpp");
const failing = handshake.replace("parent.answer = 1", "parent.answer = 2");

test("a bug is typed, marked, explained by its witness, and mended", async () => {
  // The server inside the extension must win over this.
  const settings = JSON.stringify({ "dynpar.path": "/no/such/dynpar" });
  await using window = await workbench.open({ "handshake.dpp": handshake, ".vscode/settings.json": settings });
  const { page, editor, witness } = window;
  await becomes(() => window.marks(), ["safe"]);

  await window.replaceLine(13, "parent.answer = 2;");
  await becomes(() => window.marks(), ["reachable"]);
  await becomes(() => window.totals(), /1 failing/);
  await editor.locator(".squiggly-error").waitFor();
  await window.lensesSettle();

  await eventually(async () => {
    await page.mouse.move(0, 0);
    await editor.locator(".view-line", { hasText: "spawn" }).getByText("worker").hover({ timeout: ATTEMPT });
    await page.locator(".monaco-hover", { hasText: "i(order,1) o(answer,2)" }).waitFor({ timeout: ATTEMPT });
  });

  await window.goToLine(8);
  await eventually(async () => {
    await page.keyboard.press("Escape");
    await page.keyboard.press("Control+.");
    await page.locator(".action-widget .focused", { hasText: "Show witness" }).waitFor({ timeout: ATTEMPT });
  });
  await page.keyboard.press("Enter");
  await becomes(() => witness.locator(".name").allInnerTexts(), /^root,worker[^,]*$/);

  await window.selectStep("reads answer = 2");
  await page.keyboard.press("w");
  await becomes(() => witness.locator(".cell.changed").innerText(), "answer = 0 → 2");
  await becomes(() => window.activeLine(), "13");
  await window.selectStep("reads parent.order = 1");
  await becomes(() => window.activeLine(), "12");
  await page.keyboard.press("Enter");
  await becomes(() => window.cursor(), /^Ln 12,/);
  await editor.and(page.locator(".focused")).waitFor();
  await page.keyboard.press("Alt+]");
  await becomes(() => window.cursor(), /^Ln 13,/);

  await window.goToLine(7);
  await page.keyboard.type("skip;\n");
  await becomes(() => witness.locator("h1").innerText(), "Line 9 fails: assert answer != 2;");

  await window.replaceLine(14, "parent.answer = ;");
  await becomes(() => window.totals(), /errors/);
  await becomes(() => window.marks(), []);
  await window.replaceLine(14, "parent.answer = 1;");
  await becomes(() => witness.getByRole("status").innerText(), /Now safe, for any number of threads/);
  await becomes(() => window.marks(), ["safe"]);
  await editor.locator(".squiggly-error").waitFor({ state: "detached" });
});

test("the witness follows its check through a swap, and says when it is gone", async () => {
  const text = failing.replace("!= 2;\n", "!= 2;\n  assert order == 1;\n");
  await using window = await workbench.open({ "handshake.dpp": text });
  const { page, witness } = window;
  await window.clickLens("Show witness", witness.locator(".summary"));
  await window.replaceLine(8, "assert order == 1;");
  await becomes(() => witness.getByRole("status").innerText(), /^This check is gone/);
  await window.replaceLine(9, "assert answer != 2;");
  await becomes(() => witness.locator("h1").innerText(), "Line 9 fails: assert answer != 2;");
  await page.keyboard.press("Alt+ArrowUp");
  await becomes(() => witness.locator("h1").innerText(), "Line 8 fails: assert answer != 2;");
  await page.keyboard.press("Control+Shift+K");
  await becomes(() => witness.getByRole("status").innerText(), "This check is gone.");
});

test("an edit withdraws every verdict, though the server never answers", async () => {
  await using folder = await mkdtempDisposable(path.join(tmpdir(), "dynpar-still-"));
  const program = path.join(folder.path, "dynpar");
  await writeFile(program, '#!/bin/sh\necho $$ >"$0.pid"\nexec "$DYNPAR" "$@"\n', { mode: 0o755 });
  const text = failing.replace("  order = 1;", "  order = 1; assert order == 1;");
  await using window = await workbench.open({ "handshake.dpp": text }, { machine: { "dynpar.path": program } });
  await becomes(async () => (await window.hints()).sort(), ["fails with 2 threads", "safe for any number of threads"]);
  await window.editor.locator(".squiggly-error").waitFor();
  await window.lensesSettle();
  const server = Number(await readFile(`${program}.pid`, "utf8"));
  process.kill(server, "SIGSTOP");
  try {
    await window.replaceLine(7, "order = 2; assert order == 1;");
    await becomes(() => window.hints(), []);
    await becomes(() => window.marks(), ["checking", "checking"]);
    await becomes(() => window.totals(), /^dynpar:\s+2 checking\s*$/);
    await window.editor.locator(".squiggly-error").waitFor({ state: "detached" });
    await window.editor.locator(".codelens-decoration").waitFor({ state: "detached" });
    assert.doesNotMatch(await window.editor.innerText(), /safe|fails/);
  } finally {
    process.kill(server, "SIGCONT");
  }
  await becomes(() => window.marks(), ["reachable", "unreached"]);
});

test("checks wait for a save or a resume, and the workspace's problems are listed", async () => {
  const files = { "handshake.dpp": handshake, "deep/closed.dpp": failing };
  await using window = await workbench.open(files, { user: { "dynpar.checkOn": "save" } });
  await becomes(() => window.marks(), ["safe"]);
  await window.replaceLine(13, "parent.answer = 2;");
  await becomes(() => window.totals(), /not checked until saved/);
  await becomes(() => window.marks(), []);
  await window.page.keyboard.press("Control+s");
  await becomes(() => window.marks(), ["reachable"]);

  await window.command("dynpar: Pause Checking");
  await window.replaceLine(13, "parent.answer = 1;");
  await window.page.keyboard.press("Control+s");
  await becomes(() => window.totals(), /not checked\s+paused/);
  await window.command("dynpar: Resume Checking");
  await becomes(() => window.marks(), ["safe"]);

  await window.command("dynpar: Check All Models in the Workspace");
  await window.page.locator(".notification-toast", { hasText: "1 failing, 1 safe" }).waitFor();
  await becomes(() => window.page.locator(".markers-panel").innerText(), /closed\.dpp[^]*can fail with 2 threads/);
});

test("a setting has the safe checks certified", async () => {
  await using window = await workbench.open({ "handshake.dpp": handshake }, { user: { "dynpar.certify": true } });
  await becomes(() => window.hints(), ["safe for any number of threads, certified"]);
});

test("a witness found with an overridden constant is saved, opened, debugged, and stops fitting", async () => {
  const text = `${handshake.replace("parent.answer = 1", "parent.answer = N")}const N = 1;\n`;
  await using window = await workbench.open(
    { "handshake.dpp": text },
    { user: { "dynpar.constants": { N: 2, M: 0 } } },
  );
  const { page, witness } = window;
  await becomes(() => window.hints(), /overridden: N = 2/);
  await window.clickLens("Show witness", witness.locator(".summary"));
  await clickUntil(witness.getByRole("button", { name: "Save…" }), page.locator(".quick-input-box input"));
  await window.pickFile("bug.json");
  await becomes(() => readFile(path.join(window.folder, "bug.json"), "utf8"), /"version":1/);

  await window.goToLine(13);
  await window.command("dynpar: Show a Run That Gets Here");
  await becomes(() => witness.locator("h1").innerText(), "A run that gets to line 13: parent.answer = N;");
  await window.command("dynpar: Open Saved Witness…");
  await window.pickFile("bug.json");
  await becomes(() => witness.locator("h1").innerText(), /^Line 8 fails/);
  await window.replaceLine(7, "order = 2;");
  await becomes(() => witness.getByRole("status").innerText(), /no longer fits, at step \d of 6/);

  await window.replaceLine(7, "order = 1;");
  await clickUntil(witness.getByRole("button", { name: "Debug" }), page.locator(".debug-toolbar"));
  await becomes(() => window.variable("answer"), "0");
});

test("no verdict is promised for a witness file, or for the old side of a diff", async () => {
  const files = { "handshake.dpp": handshake, "witnesses-a/old.witness.dpp": "step  line  root\n" };
  await using window = await workbench.open(files);
  const { page } = window;
  const totals = page.locator(".statusbar-item", { hasText: "dynpar:" });
  await window.replaceLine(13, "parent.answer = 2;");
  await becomes(() => window.marks(), ["reachable"]);
  await window.command("File: Compare Active File with Saved");
  await page.locator(".editor.original .view-line").first().click();
  await totals.waitFor({ state: "hidden" });
  await page.locator(".editor.modified .view-line").first().click();
  await totals.waitFor();
  await window.command("Go to File...", "old.witness.dpp");
  await page.locator(".view-line", { hasText: "step" }).waitFor();
  await totals.waitFor({ state: "hidden" });
});

test("the debugger replays unsaved text with no launch file", async () => {
  await using window = await workbench.open({ "handshake.dpp": handshake });
  const { page } = window;
  await window.replaceLine(13, "parent.answer = 2;");
  await window.clickLens("Debug witness", page.locator(".debug-toolbar"));
  await page.locator(".debug-toolbar .codicon-debug-continue").waitFor();
  await becomes(() => window.variable("answer"), "0");
  await page.keyboard.press("F5");
  await becomes(() => window.variable("answer"), "2");
});

test("a deadlock is stepped through to its circle, in the view and in the debugger", async () => {
  await using window = await workbench.open({ "lock-order.dpp": await model("tests/models/lock-order.dpp") });
  const { page, witness } = window;
  await becomes(() => window.totals(), /2 failing/);
  await window.goToLine(16);
  await window.command("dynpar: Show Witness");
  await becomes(() => witness.locator("h1").innerText(), "Line 16 deadlocks: lock(vault);");
  await becomes(() => witness.locator(".summary").innerText(), /^3 threads, 7 steps/);
  await witness.getByRole("img", { name: "clerk #1, which waits for auditor #2, which waits for clerk #1" }).waitFor();
  assert.equal(await witness.locator("rect.atomic").count(), 2);

  await window.selectStep("clerk #1 locks ledger");
  await becomes(() => witness.locator(".holder").allInnerTexts(), ["clerk #1 holds ledger"]);
  for (const key of ["j", "j", "j"]) await page.keyboard.press(key);
  await becomes(() => window.activeLine(), "22");
  await becomes(() => witness.locator(".holder").allInnerTexts(), ["auditor #2 holds vault", "clerk #1 holds ledger"]);
  const auditor = witness.locator(".waiter", { hasText: "auditor #2 holds vault and waits for ledger" });
  await eventually(async () => {
    await auditor.getByRole("button").click({ timeout: ATTEMPT });
    await becomes(() => window.activeLine(), "26", ATTEMPT);
  });

  await clickUntil(witness.getByRole("button", { name: "Debug" }), page.locator(".debug-toolbar"));
  await becomes(() => window.variable("vault"), "free");
  await page.locator(".debug-toolbar .codicon-debug-continue").click();
  await becomes(() => window.variable("vault"), "held by auditor #2");
  await page.locator(".debug-call-stack").getByText("clerk #1 (waiting, holds ledger)").waitFor();
});

test("the code lens opens a witness of 251 threads", async () => {
  await using window = await workbench.open({ "relay.dpp": await model("tests/models/relay.dpp") });
  await window.clickLens("Show witness", window.witness.locator(".summary"));
  await becomes(() => window.witness.locator(".summary").innerText(), /^251 threads/);
  await clickUntil(
    window.witness.getByRole("button", { name: "The failure" }),
    window.witness.locator(".selected .caption.fail"),
  );
  await becomes(() => window.activeLine(), "6");
});

test("a new model starts from an example, and is checked before it is saved", async () => {
  await using window = await workbench.open({ "notes.txt": "" });
  await window.command("dynpar: New Model…", "stale-reply");
  await becomes(() => window.totals(), /1 failing/);
  await window.command("dynpar: Show Witness");
  await becomes(() => window.witness.locator("h1").innerText(), /assert reply == second/);
});

test("a missing or broken server gives a message that says what to do", async () => {
  const messages = { "/no/such/dynpar": /Correct the setting/, false: /did not start as a language server/ };
  for (const [program, message] of Object.entries(messages)) {
    await using window = await workbench.open({ "handshake.dpp": failing }, { machine: { "dynpar.path": program } });
    await window.page.locator(".notification-toast", { hasText: message }).waitFor();
    await becomes(() => window.totals(), /no server/);
  }
});

test("a server that dies is started again, until that keeps happening", async () => {
  await using folder = await mkdtempDisposable(path.join(tmpdir(), "dynpar-crash-"));
  const program = path.join(folder.path, "dynpar");
  // Each server stands still until the test lets it go, so a mark is never taken for that of the one before.
  await writeFile(program, '#!/bin/sh\necho $$ >"$0.pid"\nkill -STOP $$\nexec "$DYNPAR" "$@"\n', { mode: 0o755 });
  await using window = await workbench.open({ "handshake.dpp": failing }, { machine: { "dynpar.path": program } });
  const toast = window.page.locator(".notification-toast", { hasText: "keeps stopping" });
  const answeringServer = async () => {
    const id = Number(await readFile(`${program}.pid`, "utf8"));
    assert.ok(id > 0);
    process.kill(id, "SIGCONT");
    assert.deepEqual(await window.marks(), ["reachable"]);
    return id;
  };
  await eventually(async () => {
    if (await toast.isVisible()) return;
    process.kill(await answeringServer(), "SIGKILL");
    await becomes(() => window.marks(), []);
    assert.fail("the extension still restarts the server");
  });
  await eventually(async () => {
    if (await toast.isVisible()) await toast.getByRole("button", { name: "Restart" }).click({ timeout: ATTEMPT });
    await answeringServer();
  });
});

// The witness view alone, in a plain page under its own content security policy.

import assert from "node:assert/strict";
import path from "node:path";
import { after, test } from "node:test";
import type { Page } from "playwright-core";
import { shell } from "../../src/extension/shell.ts";
import type { FromView, ToView, Witness } from "../../src/protocol.ts";
import { becomes, launchBrowser, PATIENCE } from "../support/browser.ts";
import { lineRange, relay, staleReply } from "../support/samples.ts";

const ORIGIN = "https://view.invalid";
const browser = await launchBrowser();
after(() => browser.close());

async function open(witness: Witness, source: string[] = []) {
  const page = await browser.newPage({ viewport: { width: 700, height: 700 } });
  const sent: FromView[] = [];
  const complaints: string[] = [];
  page.setDefaultTimeout(PATIENCE);
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => complaints.push(message.text()));
  await page.route("**/*", (route) => {
    const file = new URL(route.request().url()).pathname;
    return file === "/"
      ? route.fulfill({ contentType: "text/html", body: shell("view.js", "view.css", ORIGIN) })
      : route.fulfill({ path: path.join(import.meta.dirname, "../../dist", file) });
  });
  await page.exposeFunction("toHost", (message: FromView) => sent.push(message));
  await page.addInitScript("window.acquireVsCodeApi = () => ({ postMessage: toHost })");
  await page.goto(ORIGIN);
  await post(page, { type: "witness", witness, source, selected: 0 });
  await post(page, { type: "standing", standing: { state: "current", message: "" } });
  await page.locator(".row.selected").waitFor();
  return { page, sent, complaints };
}

function post(page: Page, message: ToView): Promise<void> {
  return page.evaluate((json) => {
    window.postMessage(JSON.parse(json));
  }, JSON.stringify(message));
}

test("the keyboard steps through the run, along a thread, and from a read to its write", async () => {
  const { page, sent, complaints } = await open(staleReply());
  const keys = { ArrowDown: 1, j: 2, "Shift+ArrowDown": 5, r: 6, w: 5, K: 2, End: 8, ArrowUp: 7, Home: 0 };
  for (const [key, step] of Object.entries(keys)) {
    await page.keyboard.press(key);
    await becomes(() => sent.at(-1), { type: "select", step });
    await page.locator(`#step-${step}.selected`).waitFor();
  }
  await page.keyboard.press("Enter");
  await becomes(() => sent.at(-1), { type: "edit" });
  assert.deepEqual(complaints, []);
});

test("a click shows the change to the memory, and a value leads to its write", async () => {
  const { page } = await open(staleReply());
  await page.getByRole("option", { name: "worker #1 writes parent.reply" }).click();
  await becomes(() => page.locator(".cell.changed").innerText(), "reply = none → first");
  await page.getByRole("button", { name: "attempt = second" }).click();
  await becomes(() => page.locator(".sentence").innerText(), /root writes attempt = second, which no step reads/);
});

test("a run is narrowed by thread, variable and text, and says how much that hides", async () => {
  const { page, complaints } = await open(staleReply());
  const shown = () => page.locator(".row .numbers :first-child").allInnerTexts();
  await page.getByLabel("Variable").selectOption("reply");
  await becomes(shown, ["5", "6", "7", "8"]);
  await page.getByLabel("Thread", { exact: true }).selectOption("root");
  await page.getByRole("searchbox").pressSequentially("reads r");
  await becomes(shown, ["7", "8"]);
  await becomes(() => page.locator(".hidden-steps").innerText(), "7 steps hidden");
  await page.keyboard.press("Enter");
  await page.keyboard.press("w");
  await becomes(shown, ["6", "7", "8"]);
  await page.keyboard.press("Escape");
  await page.keyboard.press("t");
  await becomes(shown, ["3", "6"]);
  await page.keyboard.press("/");
  await page.keyboard.type("nothing");
  await becomes(() => page.locator(".hidden-steps").innerText(), "9 steps hidden");
  await page.getByRole("button", { name: "Show all" }).click();
  await becomes(async () => (await shown()).length, 9);
  assert.deepEqual(complaints, []);
});

test("250 threads and 10,000 steps keep the page small, and scrolling follows the steps sideways", async () => {
  const { page, complaints } = await open(relay(250, 20));
  await page.locator(".scroller").evaluate((scroller) => {
    scroller.scrollTo({ top: scroller.scrollHeight * 0.53 });
  });
  await page.locator("#step-5310 .caption:not(.beyond)").waitFor();
  assert.ok((await page.locator("*").count()) < 600);
  await page.keyboard.press("End");
  await page.locator("#step-10002 .caption.fail:not(.beyond)").waitFor();
  await becomes(() => page.locator("#step-10000 .caption.beyond").innerText(), /worker #250 writes count = 5000/);
  assert.deepEqual(complaints, []);
});

test("a model's text stays text", async () => {
  const markup = "<img src=x><i>";
  const witness = staleReply();
  for (const thread of witness.threads) thread.label = markup;
  for (const step of witness.steps) step.text = step.message = step.value = markup;
  const { page } = await open(witness, new Array<string>(9).fill(markup));
  assert.equal(await page.locator("img, i").count(), 0);
  assert.equal(await page.locator(".source code").innerText(), markup);
});

test("in a low view, a deadlock's end leaves room for the steps", async () => {
  const waiter = { line: 1, range: lineRange(0), text: "waits for `<b>m</b>`", blamed: true };
  const waiting = [0, 1].map((thread) => ({ ...waiter, thread, behind: [1 - thread] }));
  const { page, complaints } = await open({ ...staleReply(), waiting });
  await page.setViewportSize({ width: 520, height: 400 });
  await becomes(() => page.locator(".waiter code").first().innerText(), "<b>m</b>");
  const [steps, end] = [await page.locator(".scroller").boundingBox(), await page.locator(".deadlock").boundingBox()];
  assert.ok(steps && end && steps.height > 40 && steps.y + steps.height <= end.y + 1);
  assert.deepEqual(complaints, []);
});

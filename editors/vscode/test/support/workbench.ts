// A real VS Code with the packaged extension, driven as a user would drive it.

import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import type { BrowserContext, FrameLocator, Locator, Page } from "playwright-core";
import { serve, type Served } from "../../serve.ts";
import { ATTEMPT, becomes, clickUntil, environment, eventually, launchBrowser, PATIENCE } from "./browser.ts";

export const CHECKOUT = path.join(import.meta.dirname, "../../../..");

/** The text of a file of the checkout. */
export function model(file: string): Promise<string> {
  return readFile(path.join(CHECKOUT, file), "utf8");
}

type Settings = Record<string, unknown>;

/** Typing gives exactly the text typed, and nothing saves it. */
const PLAIN: Settings = {
  "editor.quickSuggestions": { other: "off" },
  "editor.suggestOnTriggerCharacters": false,
  "editor.parameterHints.enabled": false,
  "editor.autoClosingBrackets": "never",
  "files.autoSave": "off",
  "files.hotExit": "off",
};

export class Workbench {
  readonly #home: string;
  readonly #served: Served;
  readonly #context: BrowserContext;

  private constructor(home: string, served: Served, context: BrowserContext) {
    this.#home = home;
    this.#served = served;
    this.#context = context;
  }

  static async start(deviceScaleFactor = 1): Promise<Workbench> {
    const home = await mkdtemp(path.join(tmpdir(), "dynpar-vscode-"));
    const served = await serve(environment("CODE_SERVER"), home);
    try {
      // Windows share one context, and so its cache of VS Code's scripts.
      const browser = await launchBrowser();
      const context = await browser.newContext({ viewport: { width: 1360, height: 760 }, deviceScaleFactor });
      context.setDefaultTimeout(PATIENCE);
      await context.request.post(`${served.origin}/login`, { form: { password: served.password }, maxRedirects: 0 });
      return new Workbench(home, served, context);
    } catch (error) {
      await served.stop();
      throw error;
    }
  }

  async stop(): Promise<void> {
    await this.#context.browser()?.close();
    await this.#served.stop();
    await rm(this.#home, { recursive: true, force: true, maxRetries: 10 });
  }

  /** Opens a new window on a new folder with these files, and shows the first. `machine` is the user's settings there. */
  async open(files: Record<string, string>, options: { user?: Settings; machine?: Settings } = {}) {
    const folder = path.join(await mkdtemp(path.join(this.#home, "window-")), "models");
    const defaults = JSON.parse(await model("editors/vscode/try-settings.json")) as Settings;
    await writeAll(folder, files);
    await writeAll(path.join(this.#home, "data"), {
      "User/settings.json": JSON.stringify({ ...defaults, ...PLAIN, ...options.user }),
      "Machine/settings.json": JSON.stringify(options.machine ?? {}),
    });
    const page = await this.#context.newPage();
    await page.goto(this.#served.address(path.join(folder, Object.keys(files)[0] ?? "")));
    const window = new Window(page, folder);
    await window.editor.locator(".view-line").first().waitFor();
    return window;
  }
}

async function writeAll(folder: string, files: Record<string, string>): Promise<void> {
  for (const [name, text] of Object.entries(files)) {
    await mkdir(path.dirname(path.join(folder, name)), { recursive: true });
    await writeFile(path.join(folder, name), text);
  }
}

export class Window {
  readonly page: Page;
  readonly folder: string;
  readonly editor: Locator;
  readonly witness: FrameLocator;

  constructor(page: Page, folder: string) {
    this.folder = folder;
    this.page = page;
    this.editor = page.locator(".editor-group-container .monaco-editor").first();
    this.witness = page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.page.close();
  }

  totals(): Promise<string> {
    return this.page.locator(".statusbar-item", { hasText: "dynpar:" }).innerText();
  }

  cursor(): Promise<string> {
    return this.page.locator('[id="status.editor.selection"]').innerText();
  }

  /** The line of the model's cursor, even while the focus is elsewhere. */
  activeLine(): Promise<string> {
    return this.editor.locator(".active-line-number").innerText();
  }

  /** The first variable of this name in the debugger, whose scopes may still be folded. */
  async variable(name: string): Promise<string | undefined> {
    const rows = this.page.locator(".debug-variables .monaco-list-row");
    const folded = rows.and(this.page.locator('[aria-expanded="false"]'));
    if ((await folded.count()) > 0) await folded.first().click({ timeout: ATTEMPT });
    const row = rows.filter({ has: this.page.locator(".name", { hasText: name }) });
    return (await row.locator(".value").allInnerTexts())[0];
  }

  /** The gutter's marks from the top, by the names of their icons. */
  marks(): Promise<string[]> {
    return this.editor
      .locator(".glyph-margin-widgets > div")
      .evaluateAll((glyphs) =>
        glyphs
          .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
          .flatMap((glyph) => /([a-z]+)\.svg/.exec(getComputedStyle(glyph).backgroundImage)?.[1] ?? []),
      );
  }

  /** The words at the ends of the lines, which are drawn by style sheets. */
  hints(): Promise<string[]> {
    return this.editor
      .locator(".view-line span span")
      .evaluateAll((spans) =>
        spans.flatMap((span) => /^"(.+)"$/.exec(getComputedStyle(span, "::after").content)?.[1] ?? []),
      );
  }

  /** Answers the dialog that asks for a file, with one of the window's folder. */
  async pickFile(name: string): Promise<void> {
    const input = this.page.locator(".quick-input-box input");
    await becomes(() => input.inputValue(), /models/);
    await eventually(async () => {
      await input.fill(path.join(this.folder, name), { timeout: ATTEMPT });
      await input.press("Enter", { timeout: ATTEMPT });
      await input.waitFor({ state: "hidden", timeout: ATTEMPT / 5 });
    });
  }

  /** Waits for the lenses of the first failing check, which move the text as they come. */
  async lensesSettle(): Promise<void> {
    const lenses = this.editor.locator(".codelens-decoration", { hasText: /Show\switness.*Debug\switness/ });
    await lenses.first().waitFor();
  }

  async clickLens(title: string, effect: Locator): Promise<void> {
    await this.lensesSettle();
    await clickUntil(this.editor.locator(".codelens-decoration").getByText(title).first(), effect);
  }

  /** Clicks a step of the witness, which gives its view the keyboard too. */
  async selectStep(name: string): Promise<void> {
    const step = this.witness.getByRole("listbox").getByRole("option", { name }).first();
    await clickUntil(step, step.and(this.witness.locator(".scroller:focus .selected")));
  }

  /** Runs a command from the palette, and picks this entry if it then offers a list. */
  async command(title: string, entry?: string): Promise<void> {
    // From the start each time: a list closes when anything else takes the focus, as an editor that is opening does.
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.keyboard.press("F1");
      await this.#pick(`>${title}`, title);
      if (entry) await this.#pick(entry, entry);
    });
  }

  /** By the keyboard, since the entries move while the list is filtered. */
  async #pick(typed: string, title: string): Promise<void> {
    const input = this.page.locator(".quick-input-box input");
    await input.fill(typed, { timeout: ATTEMPT });
    const chosen = this.page.locator(".quick-input-list .monaco-list-row.focused");
    await chosen.getByText(title, { exact: true }).first().waitFor({ timeout: ATTEMPT });
    await input.press("Enter", { timeout: ATTEMPT });
  }

  /** Puts the cursor at the start of a line's text. */
  async goToLine(line: number): Promise<void> {
    // Not by a click on the line: a code lens that comes or goes moves the lines under the mouse.
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.locator(".editor-group-container .tab.active").first().click({ timeout: ATTEMPT });
      await this.page.keyboard.press("Control+g");
      await this.page.locator(".quick-input-box input").fill(`:${line}`, { timeout: ATTEMPT });
      await this.page.locator(".quick-input-list").getByText(`line ${line}`).waitFor({ timeout: ATTEMPT });
      await this.page.keyboard.press("Enter");
      await this.page.locator(".quick-input-widget").waitFor({ state: "hidden", timeout: ATTEMPT });
      await becomes(() => this.cursor(), `Ln ${line}, Col 1`, ATTEMPT);
    });
    await this.page.keyboard.press("Home");
  }

  async replaceLine(line: number, text: string): Promise<void> {
    await this.goToLine(line);
    await this.page.keyboard.press("Shift+End");
    await this.page.keyboard.type(text);
  }
}

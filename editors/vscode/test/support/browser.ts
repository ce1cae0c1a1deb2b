import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium, type Browser, type Locator } from "playwright-core";

/** Long enough for a machine that is busy with other work. A passing test never waits it out. */
export const PATIENCE = 120_000;

/** For one try of something that `eventually` tries again. */
export const ATTEMPT = 15_000;

export function environment(name: string): string {
  const value = process.env[name];
  assert.ok(value, `$${name} is not set: run these tests with tests/vscode/run`);
  return value;
}

export function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: environment("CHROMIUM"),
    // The tests need no network, and must not wait for one.
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    ignoreDefaultArgs: ["--hide-scrollbars"],
  });
}

/** Tries until no assertion fails. */
export async function eventually(attempt: () => Promise<void> | void, patience = PATIENCE): Promise<void> {
  const deadline = Date.now() + patience;
  for (;;) {
    try {
      await attempt();
      return;
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}

export function becomes<T>(read: () => Promise<T> | T, expected: T | RegExp, patience = PATIENCE): Promise<void> {
  return eventually(async () => {
    const actual = await read();
    if (expected instanceof RegExp) assert.match(String(actual).replaceAll("\u00a0", " "), expected);
    else assert.deepEqual(actual, expected);
  }, patience);
}

/** Clicks until the effect shows. A click is lost if its target is moved or replaced just then. */
export function clickUntil(target: Locator, effect: Locator): Promise<void> {
  return eventually(async () => {
    if (await effect.isVisible()) return;
    await target.click({ timeout: ATTEMPT });
    await effect.waitFor({ timeout: 2 * ATTEMPT });
  });
}

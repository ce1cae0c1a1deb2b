// The manual's screenshots. docs/images/take runs this.

import path from "node:path";
import { model, Workbench } from "./support/workbench.ts";

const SHOTS = [
  { image: "vscode.png", file: "examples/stale-reply.dpp", theme: "Dark Modern", step: "writes parent.reply" },
  { image: "vscode-relay.png", file: "tests/models/relay.dpp", theme: "Light Modern", step: "reads count = 3," },
  { image: "vscode-deadlock.png", file: "tests/models/lock-order.dpp", theme: "Light Modern", step: "locks vault" },
  {
    image: "vscode-filter.png",
    file: "examples/seqlock-broken.dpp",
    theme: "Dark Modern",
    step: "reads version",
    constants: { MODULUS: 2 },
    key: "v",
  },
];

const workbench = await Workbench.start(1.5);
try {
  for (const { image, file, theme, step, constants = {}, key } of SHOTS) {
    const user = {
      "workbench.colorTheme": theme,
      "workbench.activityBar.location": "hidden",
      "breadcrumbs.enabled": false,
      "dynpar.constants": constants,
    };
    await using window = await workbench.open({ [path.basename(file)]: await model(file) }, { user });
    await window.command("View: Close Primary Side Bar");
    await window.clickLens("Show witness", window.witness.locator(".summary"));
    await window.selectStep(step);
    if (key) await window.page.keyboard.press(key);
    await window.page.mouse.move(0, 0);
    // For scroll bars to fade.
    await window.page.waitForTimeout(2000);
    await window.page.screenshot({ path: path.join(process.argv[2] ?? ".", image) });
  }
} finally {
  await workbench.stop();
}

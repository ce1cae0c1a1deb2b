// VS Code in a browser, as code-server, with dynpar.vsix installed. All its state stays in one folder.
//
// usage: CODE_SERVER=…/entry.js node serve.ts FOLDER MODEL

import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";

export interface Served {
  origin: string;
  password: string;
  /** The address that opens a file, in its folder. */
  address(file: string): string;
  stop(): Promise<void>;
}

export async function serve(entry: string, home: string): Promise<Served> {
  const password = randomBytes(8).toString("hex");
  const env = {
    ...process.env,
    XDG_DATA_HOME: home,
    XDG_CONFIG_HOME: home,
    EXTENSIONS_GALLERY: "{}",
    PASSWORD: password,
  };
  const profile = [
    entry,
    "--user-data-dir",
    path.join(home, "data"),
    "--extensions-dir",
    path.join(home, "extensions"),
  ];
  const vsix = path.join(import.meta.dirname, "dynpar.vsix");
  await promisify(execFile)(process.execPath, [...profile, "--install-extension", vsix], { env });

  const off = ["telemetry", "update-check", "workspace-trust", "proxy"].map((feature) => `--disable-${feature}`);
  const child = spawn(process.execPath, [...profile, ...off, "--bind-addr", "127.0.0.1:0"], { env });
  const exited = once(child, "exit");
  process.once("exit", () => child.kill());
  let log = "";
  const origin = await new Promise<string>((resolve, reject) => {
    const read = (chunk: Buffer) => {
      log += chunk.toString();
      const address = /listening on (http:\/\/[\d.:]+)\//.exec(log)?.[1];
      if (address) resolve(address);
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    void exited.then(() => {
      reject(new Error(`code-server stopped:\n${log}`));
    });
  });

  return {
    origin,
    password,
    address(file) {
      const payload = JSON.stringify([
        ["openFile", `vscode-remote://${new URL(origin).host}${pathToFileURL(file).pathname}`],
      ]);
      return `${origin}/?${new URLSearchParams({ folder: path.dirname(file), payload }).toString()}`;
    },
    async stop() {
      child.kill();
      await exited;
    },
  };
}

if (import.meta.main) {
  const [home, model] = process.argv.slice(2);
  if (!home || !model || !process.env.CODE_SERVER) throw new Error("start this with: editors/try vscode");
  const served = await serve(process.env.CODE_SERVER, home);
  process.once("SIGTERM", () => void served.stop());
  console.log(`\nOpen ${served.address(model)}\n\nThe password is ${served.password}. Ctrl-C stops the editor.`);
}

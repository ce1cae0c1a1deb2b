// Bundles the extension into dist/. With the path of a server, it also packs dynpar.vsix, with that server inside.

import { chmod, cp, glob, rm } from "node:fs/promises";
import path from "node:path";
import { build } from "esbuild";
import { PROGRAM } from "./src/extension/program.ts";

const server = process.argv[2] && path.resolve(process.argv[2]);
process.chdir(import.meta.dirname);
await rm("dist", { recursive: true, force: true });

const shared = { absWorkingDir: import.meta.dirname, bundle: true, minify: true, logLevel: "warning" } as const;
await build({
  ...shared,
  entryPoints: ["src/extension/main.ts"],
  outfile: "dist/extension.cjs",
  platform: "node",
  target: "node20",
  external: ["vscode"],
});
await build({
  ...shared,
  entryPoints: [
    { in: "src/view/main.ts", out: "view" },
    { in: "src/view/style.css", out: "view" },
  ],
  outdir: "dist",
  target: "chrome122",
});
for await (const example of glob("../../examples/**/*.dpp")) {
  await cp(example, path.join("dist/examples", path.basename(example)));
}

if (server) {
  for (const licence of ["LICENSE-MIT", "LICENSE-APACHE"]) {
    await cp(`../../${licence}`, `dist/${licence}`);
  }
  await cp(server, `dist/${PROGRAM}`, { dereference: true });
  await chmod(`dist/${PROGRAM}`, 0o755);
  const { createVSIX } = await import("@vscode/vsce");
  await createVSIX({
    packagePath: "dynpar.vsix",
    target: `${process.platform}-${process.arch}`,
    dependencies: false,
    allowMissingRepository: true,
    skipLicense: true,
  });
}

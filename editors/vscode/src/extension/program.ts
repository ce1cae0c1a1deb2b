// Finding the `dynpar` program.

import { accessSync, constants, statSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";

export const PROGRAM = process.platform === "win32" ? "dynpar.exe" : "dynpar";

/** The setting if there is one, or else the bundled program, or else one on PATH. What it throws says what to do. */
export function findProgram(setting: string, bundled: string, searchPath = process.env.PATH ?? ""): string {
  // Only absolute folders count: a relative one would let the open folder supply the program.
  const onPath = (name: string) =>
    searchPath
      .split(path.delimiter)
      .filter((folder) => path.isAbsolute(folder))
      .flatMap((folder) => [path.join(folder, name), path.join(folder, `${name}.exe`)]);

  if (setting === "") {
    const found = [bundled, ...onPath("dynpar")].find(isProgram);
    if (found) return found;
    throw new Error("This copy of the extension has no dynpar program inside. Put one on PATH, or set dynpar.path.");
  }
  const named = setting.replace(/^~(?=[\\/])/, () => homedir());
  const isName = path.basename(named) === named;
  if (!isName && !path.isAbsolute(named)) {
    throw new Error(`dynpar.path is the relative path ${setting}. Give an absolute path, or clear the setting.`);
  }
  const found = (isName ? onPath(named) : [named]).find(isProgram);
  if (found) return found;
  throw new Error(`dynpar.path is ${setting}, but no such program can be run. Correct the setting, or clear it.`);
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

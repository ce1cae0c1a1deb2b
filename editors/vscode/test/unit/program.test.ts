import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { findProgram } from "../../src/extension/program.ts";

const program = process.execPath;
const missing = path.join(import.meta.dirname, "missing");

test("the setting wins over the bundled server, as a path or as a name", () => {
  assert.equal(findProgram("", program, ""), program);
  assert.equal(findProgram(program, missing, ""), program);
  assert.equal(findProgram(path.basename(program), missing, path.dirname(program)), program);
});

test("a setting that names no program is an error, and never falls back", () => {
  assert.throws(() => findProgram(missing, program, ""), /Correct the setting/);
  assert.throws(() => findProgram(import.meta.dirname, program, ""), /Correct the setting/);
  assert.throws(() => findProgram("", missing, ""), /set dynpar\.path/);
});

test("nothing is looked up from the working folder", () => {
  const relative = path.relative(".", program);
  assert.throws(() => findProgram(relative, program, ""), /absolute path/);
  assert.throws(() => findProgram(path.basename(program), missing, path.dirname(relative)), /no such program/);
});

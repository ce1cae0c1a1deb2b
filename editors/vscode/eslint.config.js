// Covers all of the project's JavaScript and TypeScript: .ci/lint runs it from the top of the checkout.

import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

const grammarWords = "alias blank choice field grammar optional prec repeat repeat1 reserved RustRegex seq token";

export default defineConfig(
  globalIgnores(["**/dist/", "**/target/"]),
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["grammar/**/*.js"],
    languageOptions: { globals: Object.fromEntries(grammarWords.split(" ").map((word) => [word, "readonly"])) },
    rules: { "no-unused-vars": ["error", { argsIgnorePattern: "^[_$]" }] },
  },
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.strictTypeChecked, typescript.configs.stylisticTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-floating-promises": [
        "error",
        { allowForKnownSafeCalls: [{ from: "package", package: "node:test", name: ["test", "suite"] }] },
      ],
    },
  },
);

// For all the JavaScript and TypeScript in the repository.

import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
  js.configs.recommended,
  ...typescript.configs.strict,
  { languageOptions: { globals: globals["shared-node-browser"] } },
  {
    files: ["sdk/js/build/**", "sdk/js/test/**", "bench/**"],
    languageOptions: { globals: globals.node },
  },
  { rules: { eqeqeq: "error" } },
];

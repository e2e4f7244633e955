// For all the JavaScript and TypeScript in the repository.

import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/**
 * ESLint has no such rule of its own, and its JSDoc plugin needs Node.js 22.
 * @type {import("eslint").Rule.RuleModule}
 */
const missingDocs = {
  create: (context) => ({
    ExportNamedDeclaration(node) {
      const comment = context.sourceCode.getCommentsBefore(node).at(-1);
      if (node.declaration && !comment?.value.startsWith("*")) {
        context.report({ node, message: "An export needs a doc comment." });
      }
    },
  }),
};

export default [
  js.configs.recommended,
  ...typescript.configs.strict,
  { languageOptions: { globals: globals["shared-node-browser"] } },
  {
    files: ["sdk/js/build/**", "sdk/js/test/**", "bench/**"],
    languageOptions: { globals: globals.node },
  },
  {
    files: ["sdk/js/src/index.d.ts"],
    plugins: { sdk: { rules: { "missing-docs": missingDocs } } },
    rules: { "sdk/missing-docs": "error" },
  },
  { rules: { eqeqeq: "error" } },
];

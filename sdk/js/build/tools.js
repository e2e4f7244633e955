// What the two steps of a build share. `ak-host build` runs each as
// `node STEP.js TOOLS ARGUMENT…`, where TOOLS is the folder that it installed packages into.

import { createRequire } from "node:module";
import { join } from "node:path";

const [tools, ...rest] = process.argv.slice(2);

export const operands = rest;
export const packages = join(tools, "node_modules");
export const requireTool = createRequire(join(tools, "package.json"));

/** Tells `ak-host build` that the fault lies with the source, and that stderr says how. */
const BAD_SOURCE = 65;

/** @param {string} complaint */
export function reject(complaint) {
  console.error(complaint);
  process.exitCode = BAD_SOURCE;
}

// Runs a bundle in the engine, and saves the engine as a component.
// Its operands are the bundle, the WIT and the file to write.

import { readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

import { BUNDLE, MISTAKE, placeOf, usePlaces } from "../src/places.js";
import { operands, packages, reject } from "./tools.js";

const COMPONENTIZE = "@bytecodealliance/componentize-js/src/componentize.js";

/**
 * What the engine's output says is wrong with the source, if it says anything.
 * @param {string} output
 * @param {string} source
 * @returns {string | undefined}
 */
function mistakeIn(output, source) {
  const reported = new RegExp(`${MISTAKE}(".*")`).exec(output);
  if (reported) return JSON.parse(reported[1]);
  // Syntax that the bundler lets through, such as a bad regular expression.
  const syntax = /SyntaxError: .*/.exec(output);
  if (!syntax) return undefined;
  const table = /astrakahnPlaces\(\) \{ return (.*); \}\n$/.exec(source);
  usePlaces(JSON.parse(table?.[1] ?? "{}"));
  return `${syntax[0]} (${placeOf(output) ?? "in a package"})`;
}

const [bundle, wit, target] = operands;
const source = readFileSync(bundle, "utf8");
/** @type {{ componentize(source: string, options: object): Promise<{ component: Uint8Array }> }} */
const tool = await import(pathToFileURL(join(packages, COMPONENTIZE)).href);
// It splits paths at their spaces, so it is given none of the author's, only their text.
if (/\s/.test(tmpdir())) process.env.TMPDIR = "/tmp";
try {
  const { component } = await tool.componentize(source, {
    sourceName: BUNDLE,
    witWorld: readFileSync(wit, "utf8"),
    worldName: "component",
    disableFeatures: ["http", "fetch-event"],
  });
  writeFileSync(target, component);
} catch (thrown) {
  const mistake = mistakeIn(String(thrown), source);
  if (mistake === undefined) throw thrown;
  reject(mistake);
}

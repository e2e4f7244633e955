// Joins the author's files, their packages and the SDK into one module.
// It runs in the author's folder. Its operands are the file to write and the top-level files.

import { writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

import { BUNDLE } from "../src/places.js";
import { operands, reject, requireTool } from "./tools.js";

/** @import { BuildFailure, Message, Plugin } from "esbuild" */
/** @import { Places } from "../src/places.js" */

const HOST = "astrakahn:box/host@1.0.0";
const ENTRY = "astrakahn-entry.js";
const SDK = fileURLToPath(new URL("../src", import.meta.url));

/** @type {Plugin} */
const importHints = {
  name: "astrakahn",
  setup(build) {
    build.onEnd(({ errors }) => {
      for (const error of errors) {
        const name = /^Could not resolve "(.*)"$/.exec(error.text)?.[1];
        if (name === undefined || name.startsWith(".")) continue;
        error.text += isBuiltin(name)
          ? "; a box has none of Node's own modules"
          : "; is it among the dependencies in package.json?";
      }
    });
  },
};

/** @param {string[]} files */
function entry(files) {
  const quote = JSON.stringify;
  const loaders = files.map(
    (file) => `${quote(file)}: () => import(${quote(`./${file}`)})`,
  );
  return `
    import * as host from ${quote(HOST)};
    import { load } from ${quote(join(SDK, "component.js"))};
    export const boxes = await load(host, { ${loaders.join()} }, astrakahnPlaces());`;
}

/** @param {string[]} files */
async function bundle(files) {
  /** @type {typeof import("esbuild")} */
  const esbuild = requireTool("esbuild");
  const { outputFiles, warnings } = await esbuild.build({
    stdin: { contents: entry(files), resolveDir: ".", sourcefile: ENTRY },
    alias: { astrakahn: join(SDK, "index.js") },
    external: [HOST],
    plugins: [importHints],
    bundle: true,
    format: "esm",
    target: "es2024",
    // The engine is most like a web worker: it has neither Node's modules nor a document.
    platform: "browser",
    conditions: ["worker", "module"],
    define: { "process.env.NODE_ENV": '"production"' },
    sourcemap: "external",
    sourcesContent: false,
    outfile: BUNDLE,
    write: false,
    logLevel: "silent",
  });
  for (const warning of warnings) console.log(`warning: ${show(warning)}`);
  const [map, code] = outputFiles.map((file) => file.text);
  const places = JSON.stringify(placesIn(JSON.parse(map)));
  // Added last, so that it moves none of the lines that it speaks of.
  return `${spellOutProperties(code)}function astrakahnPlaces() { return ${places}; }\n`;
}

/**
 * @param {{ sources: string[], mappings: string }} map
 * @returns {Places}
 */
function placesIn({ sources, mappings }) {
  /** @type {typeof import("@jridgewell/sourcemap-codec")} */
  const { decode } = requireTool("@jridgewell/sourcemap-codec");
  const sdk = `${relative(".", SDK).replaceAll(sep, "/")}/`;
  const authorsFiles = sources.map(unescaped).map((file) => {
    const isOthers =
      file === ENTRY ||
      file.startsWith(sdk) ||
      file.split("/").includes("node_modules");
    return isOthers ? undefined : file;
  });
  /** @type {Places} */
  const places = {};
  decode(mappings).forEach((segments, index) => {
    /** @type {[number, string][]} */
    const starts = [];
    for (const [column, source, line] of segments) {
      const file = source === undefined ? undefined : authorsFiles[source];
      const place = `${file}:${(line ?? 0) + 1}`;
      if (file !== undefined && place !== starts.at(-1)?.[1]) {
        starts.push([starts.length === 0 ? 1 : column + 1, place]);
      }
    }
    if (starts.length > 0) places[index + 1] = starts;
  });
  return places;
}

/**
 * A source map names its sources by URL.
 * @param {string} source
 */
function unescaped(source) {
  try {
    return decodeURIComponent(source);
  } catch {
    return source;
  }
}

/**
 * The engine has no tables for `\p{…}`, so regular expressions get the characters themselves.
 * @param {string} code
 */
function spellOutProperties(code) {
  const property = /\\p\{/i;
  if (!property.test(code)) return code;
  /** @type {typeof import("acorn")} */
  const { parse, tokTypes } = requireTool("acorn");
  /** @type {(pattern: string, flags: string, options: object) => string} */
  const rewrite = requireTool("regexpu-core");
  let rewritten = "";
  let copied = 0;
  parse(code, {
    ecmaVersion: "latest",
    sourceType: "module",
    onToken({ type, start, end }) {
      if (type !== tokTypes.regexp) return;
      const slash = code.lastIndexOf("/", end - 1);
      const pattern = code.slice(start + 1, slash);
      const flags = code.slice(slash + 1, end);
      if (!property.test(pattern) || !/[uv]/.test(flags)) return;
      rewritten += code.slice(copied, start + 1);
      rewritten += rewrite(pattern, flags, {
        unicodePropertyEscapes: "transform",
      });
      copied = slash;
    },
  });
  return rewritten + code.slice(copied);
}

/** @param {Message} message */
function show({ text, location }) {
  return location ? `${text} (${location.file}:${location.line})` : text;
}

const [target, ...files] = operands;
try {
  writeFileSync(target, await bundle(files));
} catch (thrown) {
  const { errors } = /** @type {Partial<BuildFailure>} */ (thrown);
  if (errors === undefined) throw thrown;
  reject(errors.map(show).join("\n"));
}

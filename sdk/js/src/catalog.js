// Finds the boxes among what the author's files export, and names them.

import { declarations } from "./declare.js";
import { placeOf } from "./places.js";
import { Refusal } from "./refusal.js";

/** @import { Declaration } from "./declare.js" */

/**
 * @param {Record<string, object>} modules The exports of each top-level file.
 * @returns {Map<string, Declaration>} In order of name.
 */
export function findBoxes(modules) {
  /** @type {Map<string, Declaration>} */
  const boxes = new Map();
  const exported = Object.values(modules).flatMap(Object.entries);
  for (const [key, value] of exported) {
    const box = declarations.get(value);
    if (box === undefined) continue;
    const name = box.name ?? key;
    if (box.name === undefined && key === "default") {
      throw mistake("a box that is a default export needs a `name`", box);
    }
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      const rule = "ASCII letters, digits and `_`, with no digit first";
      throw mistake(
        `a program cannot name a box \`${name}\`: use ${rule}`,
        box,
      );
    }
    const other = boxes.get(name);
    if (other !== undefined && other !== box) {
      throw mistake(`two boxes are named \`${name}\``, other, box);
    }
    boxes.set(name, box);
  }
  checkAllAreExported(Object.keys(modules), new Set(boxes.values()));
  if (boxes.size === 0) {
    const files = Object.keys(modules).join(", ");
    throw new Refusal(
      `no boxes are exported by ${files}; write \`export const NAME = transductor(…)\``,
    );
  }
  return new Map([...boxes].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/**
 * Other files and packages may offer boxes that are not wanted.
 * @param {string[]} files
 * @param {Set<Declaration>} exported
 */
function checkAllAreExported(files, exported) {
  for (const box of declarations.values()) {
    const file = placeOf(box.stack)?.replace(/:\d+$/, "");
    if (!exported.has(box) && file !== undefined && files.includes(file)) {
      throw mistake("a box is declared but not exported", box);
    }
  }
}

/**
 * @param {string} complaint
 * @param {Declaration[]} boxes
 */
function mistake(complaint, ...boxes) {
  const places = boxes.map((box) => placeOf(box.stack) ?? "in a package");
  return new Refusal(`${complaint} (${places.join(" and ")})`);
}

/**
 * The answer to the Box-API's `describe`.
 * @param {Map<string, Declaration>} boxes
 */
export function describe(boxes) {
  const entries = [...boxes].map(([name, box]) => {
    const { category, outputs, help, passport } = box;
    return { name, category, outputs, encoding: "json", help, passport };
  });
  return JSON.stringify({ boxes: entries });
}

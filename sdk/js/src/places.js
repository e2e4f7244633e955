// Turns what was thrown into words, with the place in the author's own source.

import { Refusal } from "./refusal.js";

/**
 * For each line of the bundle that holds the author's code, the columns at which a new line of
 * source begins, as in `{"12": [[1, "boxes.ts:3"], [20, "boxes.ts:4"]]}`. All count from 1.
 * @typedef {Record<string, [column: number, place: string][] | undefined>} Places
 */

/** What the engine is told that the bundle is called. */
export const BUNDLE = "astrakahn-bundle.js";

/** Starts the line on which a component that cannot be built tells the build why. */
export const MISTAKE = "astrakahn-mistake:";

const FRAME = new RegExp(String.raw`${BUNDLE}:(\d+):(\d+)`, "g");

/** @type {Places} */
let places = {};

/** @param {Places} table */
export function usePlaces(table) {
  places = table;
}

/**
 * The innermost frame of a stack that is neither in the SDK nor in a package.
 * @param {unknown} stack
 * @returns {string | undefined}
 */
export function placeOf(stack) {
  for (const [, line, column] of String(stack).matchAll(FRAME)) {
    const found = places[line]?.findLast(([start]) => start <= Number(column));
    if (found) return found[1];
  }
  return undefined;
}

/**
 * @param {unknown} thrown
 * @returns {string}
 */
export function reasonFor(thrown) {
  if (thrown instanceof Refusal) return String(thrown.message);
  try {
    if (thrown instanceof Error) {
      const place = placeOf(thrown.stack);
      return place ? `${thrown} (${place})` : String(thrown);
    }
    const text = typeof thrown === "object" ? JSON.stringify(thrown) : thrown;
    return `it threw ${String(text)}`;
  } catch {
    return "it threw something that cannot be shown";
  }
}

// Messages have integers and doubles, and never take one for the other. JavaScript has
// `number` for both, and `bigint` for the integers that a `number` would round.

import { Refusal } from "./refusal.js";

/**
 * Where a value held whole doubles, such as `1.0`, when it was read: the number itself, or
 * the same for each field or element that has any. A `number` cannot remember that.
 * @typedef {number | DoublesWithin} Doubles
 */

/** @typedef {{ get(key: string): Doubles | undefined }} DoublesWithin */

/**
 * The whole doubles of each list and record that was read with some.
 * @type {WeakMap<object, Map<string, Doubles>>}
 */
export const doublesOf = new WeakMap();

const LEAST = -(2n ** 63n);
const GREATEST = 2n ** 64n - 1n;
const DIGITS_SHOWN = 40;

/**
 * @param {bigint} integer
 * @param {string} failure What to say first if it is out of range.
 */
export function checkWidth(integer, failure) {
  if (integer < LEAST || integer > GREATEST) {
    const digits = String(integer);
    const shown =
      digits.length > DIGITS_SHOWN
        ? `${digits.slice(0, DIGITS_SHOWN)}…`
        : digits;
    throw new Refusal(
      `${failure}: the integer ${shown} does not fit in 64 bits`,
    );
  }
  return integer;
}

export class Double extends Number {}

/** @param {number} value */
export function double(value) {
  return new Double(value);
}

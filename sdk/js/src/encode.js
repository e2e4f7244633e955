// From values to JSON. `JSON.stringify` is fast, but would send a NaN as `null`, a `Map` as
// `{}` and a rounded number as an integer. So it gets only what it is known to write well.

import { checkWidth, Double, doublesOf } from "./numbers.js";
import { Refusal } from "./refusal.js";

/** @import { Doubles, DoublesWithin } from "./numbers.js" */

const UNSENDABLE = "cannot send its result";

/** Deeper values take the slow way, which notices one that contains itself. */
const PLAIN_DEPTH = 32;

const { stringify } = JSON;
const { isArray } = Array;
const { MAX_SAFE_INTEGER, MIN_SAFE_INTEGER } = Number;

/**
 * @param {unknown} value
 * @param {Doubles} [doubles] Those of the message that the value was made from.
 * @returns {string} One line.
 */
export function encode(value, doubles) {
  return doubles === undefined && isPlain(value, PLAIN_DEPTH)
    ? stringify(value)
    : write(value, doubles, []);
}

/**
 * Numbers and strings are tested in the loops too, since a call costs more than they do.
 * @param {unknown} value
 * @param {number} depth
 * @returns {boolean}
 */
function isPlain(value, depth) {
  if (typeof value !== "object") {
    return typeof value === "number"
      ? value >= MIN_SAFE_INTEGER && value <= MAX_SAFE_INTEGER
      : typeof value === "string" || typeof value === "boolean";
  }
  if (value === null) return true;
  if (depth === 0) return false;
  if (value.constructor === Object) {
    for (const key in value) {
      const field = /** @type {Record<string, unknown>} */ (value)[key];
      if (typeof field === "number") {
        if (field >= MIN_SAFE_INTEGER && field <= MAX_SAFE_INTEGER) continue;
        return false;
      }
      if (typeof field !== "string" && !isPlain(field, depth - 1)) return false;
    }
    return true;
  }
  if (!isArray(value)) return false;
  for (let index = 0; index < value.length; index++) {
    const element = value[index];
    if (typeof element === "number") {
      if (element >= MIN_SAFE_INTEGER && element <= MAX_SAFE_INTEGER) continue;
      return false;
    }
    if (typeof element !== "string" && !isPlain(element, depth - 1)) {
      return false;
    }
  }
  return true;
}

/**
 * @param {unknown} value
 * @param {Doubles | undefined} doubles Those that were read in the place of this value.
 * @param {object[]} parents
 * @returns {string}
 */
function write(value, doubles, parents) {
  switch (typeof value) {
    case "string":
    case "boolean":
      return stringify(value);
    case "number":
      // Past 2⁵³ a number may have been rounded, so it does not get to pass for an integer.
      return Number.isSafeInteger(value) && !Object.is(value, doubles)
        ? String(value)
        : writeDouble(value);
    case "bigint":
      return String(checkWidth(value, UNSENDABLE));
    case "object":
      return value === null ? "null" : writeObject(value, doubles, parents);
    default:
      throw unwritable(value === undefined ? "undefined" : `a ${typeof value}`);
  }
}

/** @param {number} value */
function writeDouble(value) {
  if (!Number.isFinite(value)) throw unwritable(String(value));
  if (Object.is(value, -0)) return "-0.0";
  if (Number.isSafeInteger(value)) return `${value}.0`;
  return Number.isInteger(value) ? value.toExponential() : String(value);
}

/**
 * @param {object} value
 * @param {Doubles | undefined} doubles
 * @param {object[]} parents
 * @returns {string}
 */
function writeObject(value, doubles, parents) {
  if (value instanceof Double) return writeDouble(value.valueOf());
  if (value instanceof Uint8Array) return `"${value.toBase64()}"`;
  if (parents.includes(value)) throw unwritable("a value that contains itself");
  parents.push(value);
  const inner =
    doublesOf.get(value) ?? (typeof doubles === "object" ? doubles : undefined);
  const text = writeContents(value, inner, parents);
  parents.pop();
  return text;
}

/**
 * @param {object} value
 * @param {DoublesWithin | undefined} doubles
 * @param {object[]} parents
 * @returns {string}
 */
function writeContents(value, doubles, parents) {
  if ("toJSON" in value && typeof value.toJSON === "function") {
    return write(value.toJSON(), undefined, parents);
  }
  const parts = [];
  if (isArray(value) || (ArrayBuffer.isView(value) && "length" in value)) {
    const list = /** @type {ArrayLike<unknown>} */ (value);
    for (let index = 0; index < list.length; index++) {
      parts.push(write(list[index], doubles?.get(String(index)), parents));
    }
    return `[${parts.join()}]`;
  }
  if (value.constructor !== Object && kindOf(value) !== "Object") {
    throw unwritable(`an object of type ${kindOf(value)}`);
  }
  for (const key of Object.keys(value)) {
    const field = /** @type {Record<string, unknown>} */ (value)[key];
    if (field !== undefined) {
      const text = write(field, doubles?.get(key), parents);
      parts.push(`${stringify(key)}:${text}`);
    }
  }
  return `{${parts.join()}}`;
}

/**
 * `Map`, `Promise` and so on. An instance of an author's class is an `Object`.
 * @param {unknown} value
 */
export function kindOf(value) {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** @param {string} what */
function unwritable(what) {
  return new Refusal(`${UNSENDABLE}: JSON has no way to write ${what}`);
}

// From JSON to values. `JSON.parse` alone would round a wide integer and forget that `1.0` is
// a double, and a reviver that sees to both is several times slower. So a batch is searched
// for such numbers, and only the messages that may have one get the reviver.

import { checkWidth, doublesOf } from "./numbers.js";
import { Refusal } from "./refusal.js";

/** @import { Doubles } from "./numbers.js" */

const UNREADABLE = "cannot read the message";

// The engine interprets a pattern, but skips ahead fast if it starts with a fixed run of
// characters. One pattern with alternatives, or with `\d{16}` in front, is 15 times slower.
const DELICATE_NUMBERS = [
  new RegExp(String.raw`${"\\d".repeat(16)}(?<![.\d]\d{16})`, "g"),
  /\.0+\s*[,\]}\n]/g,
  /\d[eE][-+\d]\d*\s*[,\]}\n]/g,
];

const decoder = new TextDecoder();
const { parse } = JSON;

/** The messages of a batch, each parsed when it is asked for. */
export class Inbox {
  /** @param {Uint8Array} bytes JSON Lines. */
  constructor(bytes) {
    const text = decoder.decode(bytes);
    this.lines = text.split("\n");
    this.lines.pop();
    this.delicate = delicateLines(text, this.lines);
    /**
     * Those of the message that was read last.
     * @type {Doubles | undefined}
     */
    this.doubles = undefined;
  }

  /**
   * @param {number} index
   * @returns {unknown}
   */
  read(index) {
    if (this.delicate[index] === 0) {
      this.doubles = undefined;
      return parse(this.lines[index]);
    }
    const { value, doubles } = decodeExactly(this.lines[index]);
    this.doubles = doubles;
    return value;
  }
}

/**
 * 1 for each line that may need the reviver.
 * @param {string} text
 * @param {string[]} lines
 */
function delicateLines(text, lines) {
  const delicate = new Uint8Array(lines.length);
  for (const pattern of DELICATE_NUMBERS) {
    let index = -1;
    let end = 0;
    for (pattern.lastIndex = 0; pattern.test(text); pattern.lastIndex = end) {
      while (end < pattern.lastIndex) end += lines[++index].length + 1;
      delicate[index] = 1;
    }
  }
  return delicate;
}

/**
 * @param {string} text
 * @param {string} failure What to say first of a number that cannot be read.
 * @returns {{ value: unknown, doubles: Doubles | undefined }}
 */
export function decodeExactly(text, failure = UNREADABLE) {
  /**
   * Those of the value revived last, which in the end is the whole message.
   * @type {Doubles | undefined}
   */
  let doubles;

  /**
   * @this {object}
   * @param {string} key
   * @param {unknown} value
   * @param {{ source?: string }} [context]
   */
  function revive(key, value, context) {
    doubles = undefined;
    if (typeof value === "number") {
      const source = context?.source ?? "";
      if (Math.abs(value % 1) > 0) return value;
      if (!/[.eE]/.test(source)) {
        return Number.isSafeInteger(value)
          ? value
          : checkWidth(BigInt(source), failure);
      }
      if (!Number.isFinite(value)) {
        throw new Refusal(`${failure}: ${source} is too large for a double`);
      }
      doubles = value;
    } else if (typeof value === "object" && value !== null) {
      doubles = doublesOf.get(value);
    }
    if (doubles !== undefined) {
      doublesOf.set(this, (doublesOf.get(this) ?? new Map()).set(key, doubles));
    }
    return value;
  }

  const value = parse(text, revive);
  return { value, doubles };
}

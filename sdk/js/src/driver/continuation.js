// `{"input": …, "cursor": …}`: the input as it came, and how far the inductor has got.
//
// A cursor must come back just as it was, or a box would work until the day it is cut short.
// A small `bigint` would come back as a `number`, so each is saved as a string, and a third
// field, `bigints`, lists the paths to those. Nothing else that JSON would change is allowed.

import { encode, kindOf } from "../encode.js";
import { Refusal } from "../refusal.js";

const INPUT = '{"input":';
const CURSOR = ',"cursor":';

const encoder = new TextEncoder();

/**
 * @param {string} input JSON.
 * @param {unknown} cursor
 */
export function writeContinuation(input, cursor) {
  /** @type {string[][]} */
  const bigints = [];
  const saved = encode(save(cursor, [], bigints));
  const rest = bigints.length === 0 ? "" : `,"bigints":${encode(bigints)}`;
  return encoder.encode(`${INPUT}${input}${CURSOR}${saved}${rest}}\n`);
}

/**
 * @param {unknown} value
 * @param {string[]} path
 * @param {string[][]} bigints
 * @returns {unknown}
 */
function save(value, path, bigints) {
  /** @type {(inner: unknown, key: string | number) => unknown} */
  const saveInner = (inner, key) => {
    path.push(String(key));
    const saved = save(inner, path, bigints);
    path.pop();
    return saved;
  };
  switch (typeof value) {
    case "bigint":
      bigints.push([...path]);
      return String(value);
    case "string":
    case "boolean":
      return value;
    case "number":
      if (Number.isFinite(value)) return value;
      throw new Refusal(`JSON has no way to write ${value}`);
  }
  if (value === null) return null;
  if (Array.isArray(value)) return Array.from(value, saveInner);
  if (value === undefined) {
    throw new Refusal("JSON has no way to write undefined");
  }
  const prototype = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) {
    const type = prototype.constructor?.name || kindOf(value);
    throw new Refusal(`an object of type ${type} would not come back as one`);
  }
  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .map(([key, field]) => [key, saveInner(field, key)]);
  return Object.fromEntries(fields);
}

/**
 * The input stays text, so that it is read just as it was the first time.
 * @param {string} line
 * @returns {{ input: string, cursor: unknown }}
 */
export function readContinuation(line) {
  // The last `"cursor"` may be a field of the cursor, but then what follows it does not parse.
  for (let at = line.length; (at = line.lastIndexOf(CURSOR, at - 1)) > 0;) {
    const rest = parsed(`{${line.slice(at + 1)}`);
    if (rest === undefined) continue;
    for (const path of rest.bigints ?? []) restore(rest, ["cursor", ...path]);
    return { input: line.slice(INPUT.length, at), cursor: rest.cursor };
  }
  throw new Refusal("cannot read its own continuation");
}

/** @param {string} text */
function parsed(text) {
  try {
    const value = JSON.parse(text);
    return /** @type {{ cursor: unknown, bigints?: string[][] }} */ (value);
  } catch {
    return undefined;
  }
}

/**
 * @param {unknown} holder
 * @param {string[]} path
 */
function restore(holder, [key, ...deeper]) {
  const fields = /** @type {Record<string, unknown>} */ (holder);
  if (deeper.length > 0) restore(fields[key], deeper);
  else fields[key] = BigInt(String(fields[key]));
}

// The parameters of a box, such as those of `grep[pattern="x"]`.

import { decodeExactly } from "./decode.js";
import { encode } from "./encode.js";
import { reasonFor } from "./places.js";
import { Refusal } from "./refusal.js";

/** @import { Parameter, ParameterList, ParameterTypes } from "./index.js" */

/**
 * What each type is called, and its value for what was given, if that is of the type.
 * @type {Record<keyof ParameterTypes, [string, (given: unknown) => unknown]>}
 */
export const TYPES = {
  string: ["a string", (given) => only(typeof given === "string", given)],
  boolean: ["a Boolean", (given) => only(typeof given === "boolean", given)],
  number: ["a number", (given) => only(typeof given === "number", given)],
  integer: [
    "an integer between -2^53 and 2^53",
    (given) => only(Number.isSafeInteger(given), given),
  ],
  bigint: [
    "an integer",
    (given) =>
      typeof given === "number" && Number.isSafeInteger(given)
        ? BigInt(given)
        : only(typeof given === "bigint", given),
  ],
};

/**
 * @param {boolean} fits
 * @param {unknown} given
 */
function only(fits, given) {
  return fits ? given : undefined;
}

/**
 * @param {ParameterList} declared
 * @param {string} record JSON.
 * @returns {Readonly<Record<string, unknown>>}
 */
export function readParameters(declared, record) {
  const { value } = decodeExactly(record, "bad parameters");
  const given = new Map(Object.entries(/** @type {object} */ (value)));
  const names = Object.keys(declared);
  for (const name of given.keys()) {
    if (names.includes(name)) continue;
    throw new Refusal(
      names.length === 0
        ? `it takes no parameters, but was given \`${name}\``
        : `it has no parameter \`${name}\`; it takes \`${names.join("`, `")}\``,
    );
  }
  const values = names.map((name) => [
    name,
    readOne(name, declared[name], given.get(name)),
  ]);
  return Object.freeze(Object.fromEntries(values));
}

/**
 * @param {string} name
 * @param {Parameter} parameter
 * @param {unknown} given
 */
function readOne(name, parameter, given) {
  if (given === undefined) {
    if ("default" in parameter) return parameter.default;
    throw new Refusal(`it needs the parameter \`${name}\``);
  }
  let value = /** @type {unknown} */ (given);
  if (parameter.type !== undefined) {
    const [wanted, convert] = TYPES[parameter.type];
    value = convert(given);
    if (value === undefined) {
      throw new Refusal(
        `its parameter \`${name}\` must be ${wanted}, not ${encode(given)}`,
      );
    }
  }
  try {
    return parameter.parse ? parameter.parse(value) : value;
  } catch (thrown) {
    throw new Refusal(`bad parameter \`${name}\`: ${reasonFor(thrown)}`);
  }
}

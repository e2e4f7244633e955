// `transductor`, `inductor` and `reductor`: they check a declaration, and note it down.

import { kindOf } from "./encode.js";
import { TYPES } from "./parameters.js";

/** @import { Options, ParameterList } from "./index.js" */

/** @typedef {(...operands: unknown[]) => unknown} Step */

/**
 * @typedef {object} Declaration
 * @property {string} category
 * @property {Step} step
 * @property {number} outputs
 * @property {ParameterList} parameters
 * @property {string} [name]
 * @property {string} [help]
 * @property {string} [passport]
 * @property {string} [stack] Where it was declared.
 */

/**
 * By the function that the author was given.
 * @type {Map<unknown, Declaration>}
 */
export const declarations = new Map();

const MOST_OUTPUTS = 256;
const OPTIONS = ["name", "help", "passport", "outputs", "parameters"];
const REDUCTOR_CATEGORIES = ["DO", "DU", "MO", "MS", "MU"];

/**
 * @param {Options | Step} options
 * @param {Step} [step]
 */
export function transductor(options, step) {
  return typeof options === "function"
    ? declare("T", {}, options, step)
    : declare("T", options, step);
}

/**
 * @param {Options | Step} options
 * @param {Step} [step]
 */
export function inductor(options, step) {
  return typeof options === "function"
    ? declare("I", {}, options, step)
    : declare("I", options, step);
}

/**
 * @param {Options & { category: string }} options
 * @param {Step} step
 */
export function reductor(options, step) {
  const { category, ...others } = options ?? {};
  demand(
    REDUCTOR_CATEGORIES.includes(category),
    `a reductor's first argument needs a \`category\` of ${REDUCTOR_CATEGORIES.join(", ")}` +
      (category === undefined ? "" : `, not \`${category}\``),
  );
  return declare(category, others, step);
}

/**
 * @param {string} category
 * @param {Options} options
 * @param {Step | undefined} step
 * @param {unknown} [surplus]
 * @returns {Step}
 */
function declare(category, options, step, surplus) {
  demand(surplus === undefined, "a box's options come before its function");
  demand(typeof step === "function", "a box needs a function");
  demand(!kindOf(step).startsWith("Async"), "a box cannot be async");
  demand(
    category === "I" || kindOf(step) !== "GeneratorFunction",
    "only an inductor can be a generator",
  );
  checkKeys("a box", options, OPTIONS);
  const { name, help, passport, outputs = 1, parameters = {} } = options;
  for (const [key, text] of Object.entries({ name, help, passport })) {
    demand(
      text === undefined || typeof text === "string",
      `\`${key}\` must be a string`,
    );
  }
  demand(
    Number.isInteger(outputs) && outputs >= 1 && outputs <= MOST_OUTPUTS,
    `\`outputs\` must be a number from 1 to ${MOST_OUTPUTS}`,
  );
  checkParameters(parameters);

  // A function of its own, since one step may serve two boxes.
  const box = step.bind(undefined);
  const { stack } = new Error();
  const about = { name, help, passport, stack };
  declarations.set(box, { category, step, outputs, parameters, ...about });
  return box;
}

/** @param {ParameterList} parameters */
function checkParameters(parameters) {
  demand(kindOf(parameters) === "Object", "`parameters` must be an object");
  for (const [name, parameter] of Object.entries(parameters)) {
    const owner = `the parameter \`${name}\``;
    checkKeys(owner, parameter, ["type", "default", "parse"]);
    const { type, parse } = parameter;
    demand(
      type === undefined || Object.hasOwn(TYPES, type),
      `the type of ${owner} must be one of "${Object.keys(TYPES).join('", "')}"`,
    );
    demand(
      parse === undefined || typeof parse === "function",
      `the \`parse\` of ${owner} must be a function`,
    );
  }
}

/**
 * @param {string} owner
 * @param {object} options
 * @param {string[]} known
 */
function checkKeys(owner, options, known) {
  const list = `\`${known.join("`, `")}\``;
  demand(kindOf(options) === "Object", `${owner} takes an object with ${list}`);
  for (const key of Object.keys(options)) {
    demand(
      known.includes(key),
      `${owner} has no option \`${key}\`; it takes ${list}`,
    );
  }
}

/**
 * @param {boolean} holds
 * @param {string} complaint
 * @returns {asserts holds}
 */
function demand(holds, complaint) {
  if (!holds) throw new TypeError(complaint);
}

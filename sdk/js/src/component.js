// The exports of a component. A build bundles this with the author's files.

import { describe, findBoxes } from "./catalog.js";
import { induce } from "./driver/inductor.js";
import { reduce } from "./driver/reductor.js";
import { transduce } from "./driver/transductor.js";
import { readParameters } from "./parameters.js";
import { MISTAKE, reasonFor, usePlaces } from "./places.js";
import { variables } from "./variables.js";

/** @import { Batch, Host, Result, Run } from "./box-api.js" */
/** @import { Declaration, Step } from "./declare.js" */
/** @import { Places } from "./places.js" */

/**
 * A box that has been set up.
 * @typedef {object} Instance
 * @property {Host} host
 * @property {Step} step
 * @property {number} outputs
 * @property {object} parameters
 */

/**
 * Runs the author's files. That happens during the build, and a component is a snapshot of
 * the engine just after it.
 * @param {Host} host
 * @param {Record<string, () => Promise<object>>} files
 * @param {Places} places
 */
export async function load(host, files, places) {
  usePlaces(places);
  try {
    /** @type {Record<string, object>} */
    const modules = {};
    for (const [file, run] of Object.entries(files)) {
      modules[file] = await run();
    }
    return serve(host, findBoxes(modules));
  } catch (thrown) {
    console.error(MISTAKE + JSON.stringify(reasonFor(thrown)));
    throw thrown;
  }
}

/**
 * @param {Host} host
 * @param {Map<string, Declaration>} boxes
 */
export function serve(host, boxes) {
  /** @type {Instance} */
  let instance;
  return {
    describe: () => describe(boxes),

    /**
     * @param {string} name
     * @param {Uint8Array} record
     * @param {[string, string][]} solutions
     * @returns {Result<undefined, string>}
     */
    setUp(name, record, solutions) {
      const box = boxes.get(name);
      if (box === undefined) {
        return { tag: "err", val: `no box here is named \`${name}\`` };
      }
      variables.clear();
      for (const [variable, term] of solutions) variables.set(variable, term);
      try {
        const text = new TextDecoder().decode(record);
        const parameters = readParameters(box.parameters, text);
        instance = { host, step: box.step, outputs: box.outputs, parameters };
        return { tag: "ok", val: undefined };
      } catch (thrown) {
        return { tag: "err", val: reasonFor(thrown) };
      }
    },

    /** @param {Batch} inputs */
    transduce: (inputs) => transduce(instance, inputs),

    /**
     * @param {Batch} inputs
     * @param {boolean} continued
     * @param {number} credit
     */
    induce: (inputs, continued, credit) =>
      induce(instance, inputs, continued, credit),

    /** @param {Run} first */
    reduce: (first) => reduce(instance, first),
  };
}

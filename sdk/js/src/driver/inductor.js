// An inductor is a generator, which yields each step's messages with the cursor after them.
//
// `range` turns `3` into `1 2 3`. With credit for two steps it sends `1 2`, and returns the
// continuation `{"input": 3, "cursor": 2}`, from which a new generator starts.

import { Inbox } from "../decode.js";
import { reasonFor } from "../places.js";
import { Refusal } from "../refusal.js";
import { readContinuation, writeContinuation } from "./continuation.js";
import { EMIT_AT, Outbox } from "./outbox.js";

/** @import { Batch } from "../box-api.js" */
/** @import { Instance } from "../component.js" */

/**
 * @param {Instance} instance
 * @param {Batch} inputs
 * @param {boolean} continued
 * @param {number} credit
 * @returns {Uint8Array | undefined} A continuation, if the credit ends within an input.
 */
export function induce(instance, inputs, continued, credit) {
  const { host, step, outputs, parameters } = instance;
  const inbox = new Inbox(inputs.bytes);
  const outbox = new Outbox(outputs);
  const count = inputs.ends.length;
  for (let index = 0; index < count && credit > 0; index++) {
    /** @type {unknown} */
    let cursor;
    try {
      if (continued && index === 0) {
        ({ input: inbox.lines[0], cursor } = readContinuation(inbox.lines[0]));
      }
      const steps = iterator(step(inbox.read(index), cursor, parameters));
      for (let next = steps.next(); !next.done; next = steps.next()) {
        const pair = next.value;
        if (!(pair instanceof Array) || pair.length !== 2) throw notAPair();
        cursor = pair[1];
        if (cursor === undefined) throw notAPair();
        outbox.send(pair[0], index, inbox.doubles);
        if (--credit === 0 || outbox.size >= EMIT_AT) {
          credit = outbox.emit(host, index);
          if (credit === 0) break;
        }
      }
    } catch (thrown) {
      outbox.refuse(index, thrown);
    }
    if (credit === 0) {
      try {
        return writeContinuation(inbox.lines[index], cursor);
      } catch (thrown) {
        host.abort(`cannot save its cursor: ${reasonFor(thrown)}`);
      }
    }
    if (--credit === 0 || index + 1 === count || outbox.size >= EMIT_AT) {
      credit = outbox.emit(host, index + 1);
    }
  }
  return undefined;
}

/** @param {unknown} result */
function iterator(result) {
  const steps = /** @type {Iterator<unknown> | undefined} */ (result);
  if (typeof steps?.next === "function") return steps;
  throw new Refusal("an inductor must be a generator: write `function*`");
}

function notAPair() {
  return new Refusal("an inductor must yield pairs: `yield [output, cursor]`");
}

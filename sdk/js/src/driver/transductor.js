// A transductor takes one step for each input, and sends at most one message on each output.
//
// `half` turns `2 7 4` into `1 2`, and a refusal of the 7.

import { Inbox } from "../decode.js";
import { EMIT_AT, Outbox } from "./outbox.js";

/** @import { Batch } from "../box-api.js" */
/** @import { Instance } from "../component.js" */

/**
 * @param {Instance} instance
 * @param {Batch} inputs
 */
export function transduce({ host, step, outputs, parameters }, inputs) {
  const inbox = new Inbox(inputs.bytes);
  const outbox = new Outbox(outputs);
  const count = inputs.ends.length;
  for (let index = 0, credit = count; index < count && credit > 0; index++) {
    try {
      const sends = step(inbox.read(index), parameters);
      outbox.send(sends, index, inbox.doubles);
    } catch (thrown) {
      outbox.refuse(index, thrown);
    }
    if (--credit === 0 || index + 1 === count || outbox.size >= EMIT_AT) {
      credit = outbox.emit(host, index + 1);
    }
  }
}

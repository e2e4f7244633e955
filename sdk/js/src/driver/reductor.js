// A reductor folds each `b` into its result so far, run after run, until it is denied.
//
// With each `a` in brackets, `add` makes of the runs `(1) 2` and `3 (10) 20` the output `6`,
// and returns `30`. All five categories look the same from here.

import { Inbox } from "../decode.js";
import { encode } from "../encode.js";
import { reasonFor } from "../places.js";
import { Refusal } from "../refusal.js";
import { Outbox } from "./outbox.js";

/** @import { FailedStep, Host, Result, Run } from "../box-api.js" */
/** @import { Instance } from "../component.js" */
/** @import { Doubles } from "../numbers.js" */

/** For a result that may hold parts of a `b` with whole doubles, when its `a` had none. */
const ONLY_IN_PARTS = new Map();

const encoder = new TextEncoder();

/**
 * @param {Instance} instance
 * @param {Run} first
 * @returns {Result<Uint8Array, FailedStep>}
 */
export function reduce({ host, step, outputs, parameters }, first) {
  const outbox = new Outbox(outputs);
  /** @type {unknown} */
  let a;
  /** @type {Doubles | undefined} */
  let doubles;
  /** @type {Run | undefined} */
  let run = first;
  for (; run !== undefined; run = outbox.nextB(host)) {
    const { messages, starts } = run;
    const inbox = new Inbox(messages.bytes);
    const count = messages.ends.length;
    let lists = 0;
    let nextStart = starts[0] ?? count;
    for (let index = 0; index < count; index++) {
      if (index === nextStart) {
        nextStart = starts[++lists] ?? count;
        if (a !== undefined) outbox.add(0, result(host, a, doubles), index);
        try {
          a = inbox.read(index);
        } catch (thrown) {
          return failed(index, "a", thrown);
        }
        doubles = inbox.doubles;
        continue;
      }
      let b;
      try {
        b = inbox.read(index);
      } catch (thrown) {
        outbox.refuse(index, thrown);
        continue;
      }
      if (inbox.doubles !== undefined) doubles ??= ONLY_IN_PARTS;
      try {
        a = step(a, b, parameters);
        if (outputs > 1) {
          a = outbox.sendFrom(1, a, index, inbox.doubles ?? doubles)[0];
        }
        if (a === undefined) throw new Refusal("a step must return the next a");
      } catch (thrown) {
        // The step may have changed `a`, and only the host can bring it back.
        const blame = thrown instanceof Refusal ? thrown.blame : "b";
        return failed(index, blame, thrown);
      }
    }
  }
  return { tag: "ok", val: encoder.encode(`${result(host, a, doubles)}\n`) };
}

/**
 * After an abort the host replays the list, and finds the step that spoilt the result.
 * @param {Host} host
 * @param {unknown} a
 * @param {Doubles | undefined} doubles
 */
function result(host, a, doubles) {
  try {
    return encode(a, doubles);
  } catch (thrown) {
    return host.abort(reasonFor(thrown));
  }
}

/**
 * @param {number} at
 * @param {"a" | "b"} blame
 * @param {unknown} thrown
 * @returns {Result<never, FailedStep>}
 */
function failed(at, blame, thrown) {
  return { tag: "err", val: { at, blame, reason: reasonFor(thrown) } };
}

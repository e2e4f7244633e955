// What a box has made and not yet handed to the host.

import { encode } from "../encode.js";
import { reasonFor } from "../places.js";
import { Refusal } from "../refusal.js";

/** @import { Host, Output, Refused } from "../box-api.js" */
/** @import { Doubles } from "../numbers.js" */

/** A box emits once it holds this many characters, whatever its credit. */
export const EMIT_AT = 256 * 1024;

/** What a message or a refusal takes beside its own text. */
const ENTRY_SIZE = 8;
const LINE_FEED = 10;

const encoder = new TextEncoder();

/** A message is encoded as soon as it is sent, since the box may go on to change it. */
export class Outbox {
  /** @param {number} outputs */
  constructor(outputs) {
    /** @type {{ lines: string[], causes: number[] }[]} */
    this.outputs = Array.from({ length: outputs }, () => ({
      lines: [],
      causes: [],
    }));
    /** @type {Refused[]} */
    this.refusals = [];
    this.size = 0;
  }

  /**
   * Sends all that a step gave, or else throws and sends nothing.
   * @param {unknown} sends
   * @param {number} cause
   * @param {Doubles | undefined} doubles
   */
  send(sends, cause, doubles) {
    if (sends === undefined) return;
    if (this.outputs.length === 1) this.add(0, encode(sends, doubles), cause);
    else this.sendFrom(0, sends, cause, doubles);
  }

  /**
   * The same for several outputs, leaving out those before `first`.
   * @param {number} first
   * @param {unknown} sends
   * @param {number} cause
   * @param {Doubles | undefined} doubles
   * @returns {unknown[]} What was given, now known to have an element for each output.
   */
  sendFrom(first, sends, cause, doubles) {
    const count = this.outputs.length;
    if (!(sends instanceof Array) || sends.length !== count) {
      throw new Refusal(
        `it has ${count} outputs, so a step must give an array of ${count}`,
      );
    }
    const lines = [];
    for (let output = first; output < count; output++) {
      const message = sends[output];
      lines[output] = message === undefined ? "" : encode(message, doubles);
    }
    for (let output = first; output < count; output++) {
      if (lines[output] !== "") this.add(output, lines[output], cause);
    }
    return sends;
  }

  /**
   * @param {number} output
   * @param {string} line
   * @param {number} cause
   */
  add(output, line, cause) {
    const { lines, causes } = this.outputs[output];
    lines.push(line);
    causes.push(cause);
    this.size += line.length + ENTRY_SIZE;
  }

  /**
   * @param {number} cause
   * @param {unknown} thrown
   */
  refuse(cause, thrown) {
    const reason = reasonFor(thrown);
    this.refusals.push({ cause, reason });
    this.size += reason.length + ENTRY_SIZE;
  }

  /**
   * Hands everything over, and returns the new credit.
   * @param {Host} host
   * @param {number} done
   */
  emit(host, done) {
    return host.emit(...this.empty(), done);
  }

  /**
   * Hands everything over, and returns the next run unless that is denied.
   * @param {Host} host
   */
  nextB(host) {
    return host.nextB(...this.empty());
  }

  /** @returns {[Output[], Refused[]]} */
  empty() {
    const outputs = this.outputs.map(({ lines, causes }) => {
      const output = { messages: pack(lines), causes: new Uint32Array(causes) };
      lines.length = causes.length = 0;
      return output;
    });
    this.size = 0;
    return [outputs, this.refusals.splice(0)];
  }
}

/** @param {string[]} lines */
function pack(lines) {
  const count = lines.length;
  const text = count === 0 ? "" : `${lines.join("\n")}\n`;
  const bytes = encoder.encode(text);
  const ends = new Uint32Array(count);
  const isAscii = bytes.length === text.length;
  for (let index = 0, end = 0; index < count; index++) {
    // A line has at least as many bytes as characters.
    end += lines[index].length;
    if (!isAscii) end = bytes.indexOf(LINE_FEED, end);
    ends[index] = ++end;
  }
  return { bytes, ends };
}

// A host that answers from a script, and logs what it is handed.
//
// Messages are JSON with spaces between them, and each `a` is in brackets. In the log an output
// is `[cause:message …]`, and a refusal is `cause!reason`.

import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";

import { serve } from "../src/component.js";
import { declarations } from "../src/declare.js";

// The engine of a component has both of these, and Node 20 has neither.
if (JSON.rawJSON === undefined) {
  setFlagsFromString("--harmony-json-parse-with-source");
}
Uint8Array.prototype.toBase64 ??= function () {
  return Buffer.from(this).toString("base64");
};

const textOf = (bytes) => Buffer.from(bytes).toString();

function batch(messages) {
  const lines = messages.map((message) => Buffer.from(`${message}\n`));
  let end = 0;
  const ends = Uint32Array.from(lines, (line) => (end += line.length));
  return { bytes: Buffer.concat(lines), ends };
}

function run(text) {
  const messages = text.split(" ");
  const starts = [...messages.keys()].filter((at) => messages[at][0] === "(");
  return {
    messages: batch(messages.map((each) => each.replace(/^\((.*)\)$/, "$1"))),
    starts: Uint32Array.from(starts),
  };
}

function show(outputs, refusals) {
  const sent = outputs.map(({ messages: { bytes, ends }, causes }) => {
    assert.equal(causes.length, ends.length);
    assert.equal(ends.at(-1) ?? 0, bytes.length);
    const entries = [...causes].map((cause, at) => {
      const line = textOf(bytes.subarray(ends[at - 1] ?? 0, ends[at]));
      assert.equal(line.indexOf("\n"), line.length - 1);
      return `${cause}:${line.trimEnd()}`;
    });
    return `[${entries.join(" ")}]`;
  });
  const refused = refusals.map(({ cause, reason }) => `${cause}!${reason}`);
  return [...sent, ...refused].join(" ");
}

export class Script {
  #answers = [];
  #log = [];
  #boxes;

  /** Throws if the box cannot be set up. */
  constructor(box, parameters = "{}", variables = []) {
    const host = {
      emit: (outputs, refusals, done) => {
        this.#log.push(`${show(outputs, refusals)} done ${done}`);
        return this.#answers.shift() ?? 0;
      },
      nextB: (outputs, refusals) => {
        this.#log.push(show(outputs, refusals));
        return this.#answers.shift();
      },
      abort(reason) {
        throw new Error(`abort: ${reason}`);
      },
    };
    this.#boxes = serve(host, new Map([["box", declarations.get(box)]]));
    const outcome = this.#boxes.setUp(
      "box",
      Buffer.from(parameters),
      variables,
    );
    if (outcome.tag === "err") throw new Error(outcome.val);
  }

  /** Each emit takes the next of `credits`, or else 0. */
  transduce(inputs, credits = []) {
    this.#begin(credits);
    const messages = Array.isArray(inputs) ? inputs : inputs.split(" ");
    this.#boxes.transduce(batch(messages));
    return this.#log;
  }

  /** The call takes the first of `credits`. Any continuation ends the log. */
  induce(inputs, [credit, ...credits], { continued = false } = {}) {
    this.#begin(credits);
    const rest = this.#boxes.induce(
      batch(inputs.split(" ")),
      continued,
      credit,
    );
    return rest ? [...this.#log, textOf(rest).trimEnd()] : this.#log;
  }

  /** The box is denied after the last run. What it returns ends the log. */
  reduce(first, ...others) {
    this.#begin(others.map(run));
    const { tag, val } = this.#boxes.reduce(run(first));
    const last =
      tag === "ok"
        ? textOf(val).trimEnd()
        : `failed at ${val.at}, ${val.blame}: ${val.reason}`;
    return [...this.#log, last];
  }

  #begin(answers) {
    this.#answers = [...answers];
    this.#log = [];
  }
}

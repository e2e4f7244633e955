import assert from "node:assert/strict";
import { test } from "node:test";

import { Refusal, transductor } from "../src/index.js";
import { Script } from "./script.js";

const halve = transductor((n) => {
  if (n % 2 !== 0) throw new Refusal(`${n} is odd`);
  return n === 0 ? undefined : n / 2;
});

test("a box is still a plain function", () => {
  assert.equal(halve(8), 4);
  assert.throws(() => halve(7), { name: "Refusal", message: "7 is odd" });
});

test("a batch is one emit, in which a refusal costs only its input", () => {
  const script = new Script(halve);
  assert.deepEqual(script.transduce("2 7 0 8"), [
    "[0:1 3:4] 1!7 is odd done 4",
  ]);
  assert.deepEqual(script.transduce("4"), ["[0:2] done 1"]);
});

test("an output that cannot be encoded takes the others with it", () => {
  const withRoot = transductor({ outputs: 2 }, (x) => [x, Math.sqrt(x)]);
  assert.deepEqual(new Script(withRoot).transduce("4 -1 9"), [
    "[0:4 2:9] [0:2 2:3] 1!cannot send its result: JSON has no way to write NaN done 3",
  ]);
});

test("each of several outputs is optional, and null is a message", () => {
  const sends = [[null, undefined], [undefined, ""], undefined, [1], "ab"];
  const box = transductor({ outputs: 2 }, (index) => sends[index]);
  const complaint = "it has 2 outputs, so a step must give an array of 2";
  assert.deepEqual(new Script(box).transduce("0 1 2 3 4"), [
    `[0:null] [1:""] 3!${complaint} 4!${complaint} done 5`,
  ]);
});

test("large outputs are emitted early, and the credit is then obeyed", () => {
  const inflate = transductor((size) => "x".repeat(size * 1024));
  const done = (credits) =>
    new Script(inflate)
      .transduce("200 100 0 0 0 0", credits)
      .map((entry) => Number(entry.split(" ").at(-1)));
  assert.deepEqual(done([0]), [2]);
  assert.deepEqual(done([1, 1, 0]), [2, 3, 4]);
  assert.deepEqual(done([3, 50, 50]), [2, 5, 6]);
});

test("whatever is thrown becomes a reason", () => {
  const cycle = {};
  cycle.self = cycle;
  const thrown = [new RangeError("far"), "text", { code: 1 }, undefined, cycle];
  const box = transductor((index) => {
    throw thrown[index];
  });
  assert.deepEqual(new Script(box).transduce("0 1 2 3 4"), [
    '[] 0!RangeError: far 1!it threw text 2!it threw {"code":1} 3!it threw undefined ' +
      "4!it threw something that cannot be shown done 5",
  ]);
});

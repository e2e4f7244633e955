import assert from "node:assert/strict";
import { test } from "node:test";

import { reductor, Refusal } from "../src/index.js";
import { Script } from "./script.js";

const WIDE = "18446744073709551616";
const UNREADABLE = `cannot read the message: the integer ${WIDE} does not fit in 64 bits`;

const fold = (step) => new Script(reductor({ category: "MO" }, step));

/** Sends each even sum on its second output. */
const sum = new Script(
  reductor({ category: "MO", outputs: 2 }, (a, b) => {
    if (a === 15) throw new Refusal("bad a", { blame: "a" });
    if (b === 14) throw new Refusal("bad b");
    return [a + b, (a + b) % 2 === 0 ? a + b : undefined];
  }),
);

test("a result is sent when the next list starts, and the last is returned", () => {
  assert.deepEqual(sum.reduce("(1) 2 (3) 1", "1 1", "(10) 21"), [
    "[2:3] [3:4]",
    "[] [1:6]",
    "[0:6] []",
    "31",
  ]);
});

test("an unreadable b is skipped", () => {
  assert.deepEqual(sum.reduce(`(1) 2 ${WIDE} 4`), [
    `[] [] 2!${UNREADABLE}`,
    "7",
  ]);
});

test("a failed step names its place in the current run, and its operand", () => {
  assert.deepEqual(sum.reduce("(1) 2", "1 14"), [
    "[] []",
    "failed at 1, b: bad b",
  ]);
  assert.deepEqual(sum.reduce("(1) 1 (15) 2"), ["failed at 3, a: bad a"]);
  assert.deepEqual(sum.reduce(`(1) 1 (${WIDE}) 2`), [
    `failed at 2, a: ${UNREADABLE}`,
  ]);
  assert.deepEqual(sum.reduce("(1) 2"), ["[] []", "3"]);
});

test("null is a result, and nothing is not", () => {
  assert.deepEqual(fold(() => null).reduce("(1) 2 (3) 4"), [
    "[2:null]",
    "null",
  ]);
  assert.deepEqual(fold(() => undefined).reduce("(1) 2"), [
    "failed at 1, b: a step must return the next a",
  ]);
});

test("a side output shows `a` as it was at that step", () => {
  const box = reductor({ category: "DO", outputs: 2 }, (a, b) => {
    a.push(b);
    return [a, a];
  });
  assert.deepEqual(new Script(box).reduce("([]) 1 2"), [
    "[] [1:[1] 2:[1,2]]",
    "[1,2]",
  ]);
});

test("whole doubles in either operand stay doubles", () => {
  const collect = fold((a, b) => ({ ...a, all: [...a.all, b] }));
  assert.equal(
    collect.reduce('({"x":1.0,"all":[]}) {"y":2.0}', '{"y":2}').at(-1),
    '{"x":1.0,"all":[{"y":2.0},{"y":2}]}',
  );
  assert.equal(collect.reduce('({"all":[]}) [3.0]').at(-1), '{"all":[[3.0]]}');
});

test("a result that cannot be encoded aborts the call", () => {
  const quotient = fold((a, b) => a / b);
  const message =
    "abort: cannot send its result: JSON has no way to write Infinity";
  assert.throws(() => quotient.reduce("(1) 0"), { message });
  assert.throws(() => quotient.reduce("(1) 0 (4) 4"), { message });
});

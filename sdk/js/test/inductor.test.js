import assert from "node:assert/strict";
import { test } from "node:test";

import { inductor, Refusal } from "../src/index.js";
import { Script } from "./script.js";

const continued = { continued: true };

const upto = new Script(
  inductor(function* (n, sent = 0) {
    while (++sent <= n) {
      if (sent === 4) throw new Refusal("too far");
      yield [sent, sent];
    }
  }),
);

/** The cursor that a new generator gets, after the first has yielded this one. */
function resumed(cursor, input = "0") {
  let seen;
  const script = new Script(
    inductor(function* (_, from) {
      seen = from;
      if (from === undefined) yield [undefined, cursor];
    }),
  );
  script.induce(script.induce(input, [1]).at(-1), [1], continued);
  return seen;
}

test("short inductions share an emit", () => {
  assert.deepEqual(upto.induce("2 0 1", [99]), ["[0:1 0:2 2:1] done 3"]);
});

test("a credit of one is a step for each emit", () => {
  assert.deepEqual(upto.induce("2 0", [1, 1, 1, 1, 1]), [
    "[0:1] done 0",
    "[0:2] done 0",
    "[] done 1",
    "[] done 2",
  ]);
});

test("no credit within an input gives a continuation that makes the rest", () => {
  const first = '{"input":3,"cursor":1}';
  const second = '{"input":3,"cursor":2}';
  assert.deepEqual(upto.induce("1 3 2", [3]), ["[0:1 1:1] done 1", first]);
  assert.deepEqual(upto.induce(first, [1], continued), [
    "[0:2] done 0",
    second,
  ]);
  assert.deepEqual(upto.induce(`${second} 2`, [9], continued), [
    "[0:3 1:1 1:2] done 2",
  ]);
});

test("no credit between inputs needs no continuation", () => {
  assert.deepEqual(upto.induce("1 3", [2]), ["[0:1] done 1"]);
});

test("a refusal ends its input and keeps what was sent", () => {
  assert.deepEqual(upto.induce("9 1", [99]), [
    "[0:1 0:2 0:3 1:1] 0!too far done 2",
  ]);
});

test("a full outbox is emitted with credit to spare", () => {
  const endless = inductor(function* (size) {
    for (;;) yield ["x".repeat(size), null];
  });
  const [sent, rest] = new Script(endless).induce("100000", [2 ** 32 - 1]);
  assert.equal(sent.match(/0:/g).length, 3);
  assert.equal(rest, '{"input":100000,"cursor":null}');
});

test("a generator may change its input and what it has yielded", () => {
  const grow = inductor(function* (list) {
    while (list.push(0)) yield [list, list.length];
  });
  assert.deepEqual(new Script(grow).induce("[1.0]", [2]), [
    "[0:[1.0,0] 0:[1.0,0,0]] done 0",
    '{"input":[1.0],"cursor":3}',
  ]);
});

test("a cursor comes back just as it was", () => {
  const input = '{"a":",\\"cursor\\":","cursor":1}';
  for (const cursor of [
    5n,
    "5",
    null,
    2 ** 70,
    [0.5, { at: 10n ** 30n, cursor: [1n, 1] }],
    { a: 1, cursor: 2, bigints: [["a"]] },
  ]) {
    assert.deepEqual(resumed(cursor, input), cursor);
  }
});

test("a cursor that would come back changed aborts the call", () => {
  class Position {
    line = 1;
  }
  for (const [cursor, reason] of [
    [Infinity, "JSON has no way to write Infinity"],
    [[undefined], "JSON has no way to write undefined"],
    [new Set(), "an object of type Set would not come back as one"],
    [[new Position()], "an object of type Position would not come back as one"],
  ]) {
    const message = `abort: cannot save its cursor: ${reason}`;
    assert.throws(() => resumed(cursor), { message });
  }
});

test("an inductor that yields no cursor is told to", () => {
  const careless = inductor(function* (yielded) {
    yield yielded ?? [1, undefined];
  });
  const reason = "an inductor must yield pairs: `yield [output, cursor]`";
  assert.deepEqual(new Script(careless).induce('"ab" [1] null', [9]), [
    `[] 0!${reason} 1!${reason} 2!${reason} done 3`,
  ]);
  assert.deepEqual(new Script(inductor(() => [[1, 1]])).induce("1", [9]), [
    "[] 0!an inductor must be a generator: write `function*` done 1",
  ]);
});

import assert from "node:assert/strict";
import { test } from "node:test";

import { double, transductor } from "../src/index.js";
import { Script } from "./script.js";

/** What a step makes of one message: what it sends, or `!` and why it is refused. */
function through(step, message = "0") {
  const [entry] = new Script(transductor(step)).transduce([message]);
  return entry.replace(/^\[0:(.*)\] done 1$|^\[\] 0(.*) done 1$/s, "$1$2");
}

const echo = (message) => through((same) => same, message);
const sent = (value) => through(() => value);

test("an integer is a number while that is exact, and a bigint beyond", () => {
  const types = (list) => list.map((element) => typeof element).join();
  const list = "[9007199254740991,9007199254740992,-9007199254740992,1e18]";
  assert.equal(through(types, list), '"number,bigint,bigint,number"');
});

test("integers of 64 bits survive, however a message is spaced", () => {
  for (const text of ["-9223372036854775808", "18446744073709551615"]) {
    assert.equal(echo(text), text);
    assert.equal(echo(`{ "n" : [ ${text} ] }`), `{"n":[${text}]}`);
  }
});

test("a wider integer is refused by name, coming or going", () => {
  assert.equal(
    echo("[-9223372036854775809]"),
    "!cannot read the message: the integer -9223372036854775809 does not fit in 64 bits",
  );
  assert.equal(
    sent(2n ** 64n),
    "!cannot send its result: the integer 18446744073709551616 does not fit in 64 bits",
  );
  assert.match(echo("9".repeat(400)), /integer 9{40}… does not fit/);
  assert.match(echo("1e400"), /1e400 is too large for a double/);
});

test("a number that may have been rounded is sent as a double", () => {
  assert.equal(
    through((n) => [n, n + 2, n * 1e5], "9007199254740991"),
    "[9007199254740991,9.007199254740992e+15,9.007199254740991e+20]",
  );
});

test("a double that passes through is the same double", () => {
  for (const text of [
    "1.0",
    "-0.0",
    "[1.0,1,0.1,0.30000000000000004,5e-324,1e+21,1e+18]",
    '{"a":{"x":1.0},"b":{"x":1},"__proto__":[2.0]}',
  ]) {
    assert.equal(echo(text), text);
  }
  assert.equal(echo("[1e2 , 25E-1, 2.000 ]"), "[100.0,2.5,2.0]");
});

test("a whole double stays one in a copy, and in a part that is moved", () => {
  const message = '{"n":1.0,"x":2.0,"in":{"y":3.0}}';
  assert.equal(
    through((record) => ({ ...record, n: record.n + 1 }), message),
    '{"n":2,"x":2.0,"in":{"y":3.0}}',
  );
  assert.equal(
    through((list) => structuredClone(list), "[[1.0]]"),
    "[[1.0]]",
  );
  assert.equal(
    through((record) => [record.in], message),
    '[{"y":3.0}]',
  );
});

test("an author can choose between an integer and a double", () => {
  const chosen = ({ x, y }) => ({ x: BigInt(x), y: double(y), zero: -y * 0 });
  assert.equal(through(chosen, '{"x":1.0,"y":2}'), '{"x":1,"y":2.0,"zero":0}');
});

test("a delicate number is found in any line of a batch, and marks no other", () => {
  const lines = ["1", "1.0", '"😀"', "[9007199254740993,2.0]", "1", "1e0"];
  const script = new Script(transductor((same) => same));
  assert.deepEqual(script.transduce(lines), [
    '[0:1 1:1.0 2:"😀" 3:[9007199254740993,2.0] 4:1 5:1.0] done 6',
  ]);
});

test("text that looks like a number is left alone", () => {
  const text = '{"12345678901234567890":"1.0, 1e5] 12345678901234567890123"}';
  assert.equal(echo(text), text);
});

test("what JSON would mangle is refused", () => {
  const cycle = [];
  cycle.push(cycle, cycle);
  for (const [value, what] of [
    [{ x: [NaN] }, "NaN"],
    [double(-Infinity), "-Infinity"],
    [[undefined], "undefined"],
    [new Array(1), "undefined"],
    [{ f() {} }, "a function"],
    [{ map: new Map() }, "an object of type Map"],
    [Promise.resolve(), "an object of type Promise"],
    [cycle, "a value that contains itself"],
  ]) {
    const reason = `!cannot send its result: JSON has no way to write ${what}`;
    assert.equal(sent(value), reason);
  }
});

test("bytes, dates, typed arrays and instances have their usual forms", () => {
  class Point {
    x = 1;
    absent = undefined;
  }
  const shared = new Point();
  const bare = Object.assign(Object.create(null), { constructor: 1 });
  const values = [
    new Uint8Array([0, 255, 16]),
    new Date(0),
    new Float64Array([0.5]),
    [shared, shared],
    bare,
  ];
  assert.equal(
    sent(values),
    '["AP8Q","1970-01-01T00:00:00.000Z",[0.5],[{"x":1},{"x":1}],{"constructor":1}]',
  );
});

test("deep nesting survives", () => {
  const deep = `${"[".repeat(100)}1${"]".repeat(100)}`;
  assert.equal(echo(deep), deep);
});

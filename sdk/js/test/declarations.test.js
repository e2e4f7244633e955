import assert from "node:assert/strict";
import { test } from "node:test";

import { describe, findBoxes } from "../src/catalog.js";
import { inductor, reductor, transductor, variables } from "../src/index.js";
import { BUNDLE, placeOf, usePlaces } from "../src/places.js";
import { Script } from "./script.js";

const same = (message) => message;

test("boxes are described by the names that they are exported by, or give", () => {
  const plain = transductor(same);
  const options = { name: "a", help: "Hi.", passport: "<|>", outputs: 2 };
  const other = reductor({ category: "DU", ...options }, same);
  const modules = { "x.js": { plain, same, other }, "y.js": { plain } };
  assert.deepEqual(JSON.parse(describe(findBoxes(modules))).boxes, [
    { ...options, category: "DU", encoding: "json" },
    { name: "plain", category: "T", outputs: 1, encoding: "json" },
  ]);
});

test("each box needs a name of its own that a program can use", () => {
  const [one, two] = [transductor(same), transductor(same)];
  for (const [modules, complaint] of [
    [{ "x.js": { one }, "y.js": { one: two } }, /two boxes are named `one`/],
    [{ "x.js": { default: one } }, /default export needs a `name`/],
    [{ "x.js": { $one: one } }, /cannot name a box `\$one`/],
    [{ "x.js": { same } }, /no boxes are exported by x.js/],
  ]) {
    assert.throws(() => findBoxes(modules), complaint);
  }
});

test("a mistaken declaration says what is wrong", () => {
  const taking = (parameter) =>
    transductor({ parameters: { p: parameter } }, same);
  for (const [declare, complaint] of [
    [() => reductor({ category: "XX" }, same), /of DO, .*, not `XX`/],
    [() => reductor(same), /first argument needs a `category`/],
    [() => transductor(same, { outputs: 2 }), /options come before/],
    [() => transductor({}), /needs a function/],
    [() => transductor(async () => 1), /cannot be async/],
    [() => inductor(async function* () {}), /cannot be async/],
    [() => transductor(function* () {}), /only an inductor/],
    [() => transductor({ output: 2 }, same), /has no option `output`/],
    [() => transductor({ outputs: 0 }, same), /from 1 to 256/],
    [() => transductor({ help: 1 }, same), /`help` must be a string/],
    [() => taking(3), /parameter `p` takes an object/],
    [() => taking({ type: "int" }), /must be one of "string"/],
  ]) {
    assert.throws(declare, complaint);
  }
});

test("parameters are read once, with their types and defaults", () => {
  let parsed = 0;
  const parse = (text) => (parsed++, new RegExp(text));
  const parameters = {
    pattern: { type: "string", parse },
    wide: { type: "bigint" },
    limit: { type: "integer", default: 3 },
    absent: { default: undefined },
  };
  const box = transductor({ parameters }, (text, given) => [
    given.pattern.test(text),
    typeof given.wide,
    given.limit,
  ]);
  const script = new Script(box, '{"pattern":"^a","wide":1}');
  assert.deepEqual(script.transduce('"ab" "b"'), [
    '[0:[true,"bigint",3] 1:[false,"bigint",3]] done 2',
  ]);
  assert.equal(parsed, 1);

  for (const [record, complaint] of [
    ['{"wide":1}', /it needs the parameter `pattern`/],
    ['{"toString":1}', /no parameter `toString`; it takes `pattern`, `wide`/],
    ['{"pattern":1}', /`pattern` must be a string, not 1/],
    ['{"pattern":"("}', /bad parameter `pattern`: SyntaxError/],
    ['{"pattern":"","wide":0.5}', /`wide` must be an integer, not 0.5/],
    ['{"pattern":"","wide":1,"limit":9007199254740993}', /between -2\^53/],
  ]) {
    assert.throws(() => new Script(box, record), complaint);
  }
  assert.throws(
    () => new Script(transductor(same), '{"x":1}'),
    /it takes no parameters, but was given `x`/,
  );
});

test("a box can read its passport's variables", () => {
  const box = transductor((name) => variables.get(name));
  const script = new Script(box, "{}", [["rest", "{x: int}"]]);
  assert.deepEqual(script.transduce('"rest"'), ['[0:"{x: int}"] done 1']);
});

test("a place is the innermost frame in the author's own source", () => {
  usePlaces({
    7: [
      [1, "a.ts:3"],
      [20, "a.ts:4"],
    ],
  });
  const stack = (column) => `f@${BUNDLE}:2:1\ng@/${BUNDLE}:7:${column}\n`;
  assert.deepEqual([19, 20].map(stack).map(placeOf), ["a.ts:3", "a.ts:4"]);
  assert.equal(placeOf(undefined), undefined);
});

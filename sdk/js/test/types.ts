// Compiled and never run: what the types must accept, and what they must catch.

import { inductor, reductor, transductor } from "astrakahn";

const grep = transductor(
  {
    parameters: {
      pattern: { type: "string", parse: (text: string) => new RegExp(text) },
      limit: { type: "integer", default: 3 },
      label: { type: "string", default: undefined },
    },
  },
  (line: string, { pattern, limit, label }) => {
    // @ts-expect-error The label may be missing.
    label.trim();
    return pattern.test(line) ? line.slice(0, limit) : undefined;
  },
);

grep("a", { pattern: /a/, limit: 1, label: undefined }) satisfies
  string | undefined;

// @ts-expect-error A box keeps the type of its function.
transductor((n: number) => n + 1)("1");

// @ts-expect-error It declares no parameters.
transductor({}, (n: number, { by }) => n * by);

// @ts-expect-error Two outputs need two elements.
transductor({ outputs: 2 }, (n: number) => [n]);

// @ts-expect-error There is no such category.
reductor({ category: "MX" }, (a: number, b: number) => a + b);

// @ts-expect-error A cursor goes with each output.
inductor(function* (n: number) {
  yield n;
});

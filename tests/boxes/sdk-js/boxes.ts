// The probes that every SDK is tested with. Those peculiar to JavaScript are in own.js.

import {
  inductor,
  type Integer,
  reductor,
  Refusal,
  transductor,
  variables,
} from "astrakahn";

type Counted = { n: Integer };

export const echo = transductor((message: unknown) => message);

export const scale = transductor(
  {
    parameters: {
      by: { type: "bigint" },
      plus: { type: "bigint", default: 0n },
    },
  },
  ({ n }: Counted, { by, plus }) => ({ n: BigInt(n) * by + plus }),
);

export const explode = transductor(({ n }: Counted) => {
  if (n === 13) throw new Error("unlucky");
  return { n };
});

export const chatty = transductor(({ n }: Counted) => {
  console.log(`saw ${n}`);
  return { n };
});

export const infinite = transductor(({ n }: Counted) =>
  n === 13 ? { x: Infinity } : { n },
);

export const deal = inductor(
  { outputs: 2 },
  function* (limit: Counted, dealt: number = 0) {
    for (let n = dealt + 1; n <= limit.n; n++) {
      if (n === 13) throw new Refusal("unlucky");
      yield [n % 2 === 1 ? [{ n }, undefined] : [undefined, { n }], n];
    }
  },
);

export const gather = reductor(
  { category: "DO" },
  (a: { xs: Integer[] }, { n }: Counted) => {
    if (a.xs[0] === -1) throw new Refusal("bad start", { blame: "a" });
    a.xs.push(n);
    if (n === 13) throw new Refusal("unlucky");
    return a;
  },
);

export const solved = transductor(
  { passport: "<$item | | {item: string}>" },
  () => ({ item: variables.get("item") }),
);

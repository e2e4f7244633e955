// Small boxes of every category, over integers, strings and lists.
//
// Integers are signed and have 64 bits. A result that does not fit is refused.

import {
  inductor,
  type Integer,
  reductor,
  Refusal,
  transductor,
} from "astrakahn";

import { int, modulo, plus, shiftRight, times } from "./int64";

type Counted = { n: Integer };
type Orbit = { n: Integer; steps: Integer };
type Text = { s: string };
type List = { xs: Integer[] };

const N = "{n: int}";
const OPEN = "{n: int || $rest}";
const ORBIT = "{n: int, steps: int}";
const S = "{s: string}";
const XS = "{xs: (array int)}";
const MOST_PARTS = 2 ** 32 - 1;

export const inc = transductor(
  {
    help: "Adds one to n, and keeps the other fields.",
    passport: `<${OPEN} | | ${OPEN}>`,
  },
  (record: Counted) => {
    record.n = plus(int(record.n), 1);
    return record;
  },
);

export const parity = transductor(
  {
    help: "Sends a message to output 1 if its n is even, and to output 2 if it is odd.",
    passport: `<${OPEN} | | ${OPEN}, ${OPEN}>`,
    outputs: 2,
  },
  (record: Counted) =>
    modulo(int(record.n), 2) === 0 ? [record, undefined] : [undefined, record],
);

export const half = transductor(
  { help: "Halves n, and refuses an odd one.", passport: `<${N} | | ${N}>` },
  ({ n }: Counted) => {
    if (modulo(int(n), 2) === 1) throw new Refusal(`${n} is odd`);
    return { n: shiftRight(n, 1) };
  },
);

export const collatz = transductor(
  {
    help: "Takes one step of the Collatz sequence, and counts it.",
    passport: `<${ORBIT} | | ${ORBIT}>`,
  },
  ({ n, steps }: Orbit) => ({
    n: modulo(int(n), 2) === 0 ? shiftRight(n, 1) : plus(times(n, 3), 1),
    steps: plus(int(steps), 1),
  }),
);

export const range = inductor(
  { help: "Counts from 1 to n.", passport: `<${N} | | ${N}>` },
  function* (limit: Counted, sent: number = 0) {
    const last = int(limit.n);
    for (let n = sent + 1; n <= last; n++) yield [{ n }, n];
  },
);

export const add = reductor(
  { category: "MU", help: "Sums a list.", passport: `<${N} | | ${N}>` },
  (a: Counted, b: Counted) => ({ n: plus(left(a.n, int), int(b.n)) }),
);

export const digits = reductor(
  {
    category: "MO",
    help: "Reads a list as the decimal digits of a number, modulo 1000000007.",
    passport: `<${N} | | ${N}>`,
  },
  (a: Counted, b: Counted) => ({
    n: modulo(plus(times(left(a.n, int), 10), int(b.n)), 1_000_000_007),
  }),
);

export const running = reductor(
  {
    category: "MO",
    help: "Sums a list, and sends each sum on the way to output 2.",
    passport: `<${N} | | ${N}, ${N}>`,
    outputs: 2,
  },
  (a: Counted, b: Counted) => {
    const sum = add(a, b);
    return [sum, sum];
  },
);

export const concat = reductor(
  {
    category: "MS",
    help: "Joins a list of strings.",
    passport: `<${S} | | ${S}>`,
  },
  (a: Text, b: Text) => ({ s: left(a.s, string) + string(b.s) }),
);

export const mul = reductor(
  {
    category: "DU",
    help: "Multiplies a by every element of a list.",
    passport: `<${N}, ${N} | | ${N}>`,
  },
  (a: Counted, b: Counted) => ({ n: times(left(a.n, int), int(b.n)) }),
);

export const sum2 = reductor(
  {
    category: "DO",
    help: "Adds a list to a in two bits, and sends the carry of each step to output 2.",
    passport: `<${N}, ${N} | | ${N}, ${N}>`,
    outputs: 2,
  },
  (a: Counted, b: Counted) => {
    const { n } = add(a, b);
    return [{ n: modulo(n, 4) }, { n: shiftRight(n, 2) }];
  },
);

export const chop = inductor(
  {
    help: "Cuts xs into `parts` consecutive slices, as equal as can be.",
    passport: `<{xs: (array int), parts: int} | | ${XS}>`,
  },
  function* ({ xs, parts }: List & { parts: Integer }, sent: number = 0) {
    if (int(parts) < 1 || parts > MOST_PARTS) {
      throw new Refusal(`parts must be from 1 to ${MOST_PARTS}, not ${parts}`);
    }
    const length = BigInt(list(xs).length);
    const startOf = (part: number) =>
      Number((length * BigInt(part)) / BigInt(parts));
    for (let part = sent + 1; part <= parts; part++) {
      yield [{ xs: xs.slice(startOf(part - 1), startOf(part)).map(int) }, part];
    }
  },
);

export const squares = transductor(
  { help: "Squares each integer of xs.", passport: `<${XS} | | ${XS}>` },
  ({ xs }: List) => ({ xs: list(xs).map((x) => times(int(x), x)) }),
);

export const glue = reductor(
  {
    category: "MS",
    help: "Joins a list of lists.",
    passport: `<${XS} | | ${XS}>`,
  },
  (a: List, b: List) => {
    const xs = left(a.xs, list);
    for (const x of list(b.xs)) xs.push(int(x));
    return { xs };
  },
);

function string(value: unknown): string {
  if (typeof value === "string") return value;
  throw new Refusal(`expected a string, not ${String(value)}`);
}

function list(value: unknown): Integer[] {
  if (Array.isArray(value)) return value;
  throw new Refusal(`expected a list, not ${String(value)}`);
}

/** Checks a field of `a`, and blames `a` if it is wrong. */
function left<T>(value: unknown, check: (value: unknown) => T): T {
  try {
    return check(value);
  } catch (error) {
    throw new Refusal((error as Error).message, { blame: "a" });
  }
}

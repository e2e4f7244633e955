// Probes for what only the real engine can show.

import { double, inductor, reductor, transductor } from "astrakahn";

export const next = transductor(
  /** @param {{ n: number }} record */
  (record) => ({ ...record, n: record.n + 1 }),
);

export const kinds = transductor(() => ({
  bytes: new Uint8Array([0, 255, 16]),
  whole: double(2),
  when: new Date(0),
}));

export const letters = transductor(
  /** @param {string} text */
  (text) => text.match(/\p{L}+/gu),
);

export const initial = transductor(
  { outputs: 2 },
  /** @param {string} text */
  (text) => [text, text[0]],
);

export const bottomless = transductor(() => {
  /** @returns {number} */
  const descend = () => descend() + 1;
  return descend();
});

export const powers = inductor(
  /** @param {number} limit */
  function* (limit, power = 1n) {
    for (; power <= limit; power *= 10n) yield [power, power * 10n];
  },
);

export const quotient = reductor(
  { category: "MO" },
  /** @type {(a: number, b: number) => number} */
  (a, b) => a / b,
);

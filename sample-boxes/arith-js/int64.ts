// Signed 64-bit arithmetic that refuses to overflow. It works in `number` while that is exact,
// and in `bigint` beyond, as messages do.

import { type Integer, Refusal } from "astrakahn";

const SAFE = Number.MAX_SAFE_INTEGER;

/** Checks a field of a message. */
export function int(value: unknown): Integer {
  if (typeof value === "number") {
    if (value % 1 === 0 && value <= SAFE && value >= -SAFE) return value;
  } else if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) {
    return value;
  }
  const found = typeof value === "string" ? JSON.stringify(value) : value;
  throw new Refusal(`expected a signed 64-bit integer, not ${String(found)}`);
}

export function plus(x: Integer, y: Integer): Integer {
  if (typeof x === "number" && typeof y === "number") {
    const sum = x + y;
    if (sum <= SAFE && sum >= -SAFE) return sum;
  }
  return checked(BigInt(x) + BigInt(y));
}

export function times(x: Integer, y: Integer): Integer {
  if (typeof x === "number" && typeof y === "number") {
    const product = x * y;
    if (product <= SAFE && product >= -SAFE) return product;
  }
  return checked(BigInt(x) * BigInt(y));
}

/** The remainder by a small positive divisor. It is never negative. */
export function modulo(x: Integer, divisor: number): number {
  const rest =
    typeof x === "number" ? x % divisor : Number(x % BigInt(divisor));
  return rest < 0 ? rest + divisor : rest;
}

/** The quotient by a small power of two, rounded down. */
export function shiftRight(x: Integer, bits: number): Integer {
  return typeof x === "number"
    ? Math.floor(x / (1 << bits))
    : x >> BigInt(bits);
}

function checked(result: bigint): bigint {
  if (BigInt.asIntN(64, result) === result) return result;
  throw new Refusal("the result overflows a 64-bit integer");
}

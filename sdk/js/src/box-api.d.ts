// The types of wit/box.wit, as ComponentizeJS lays them out, and what its engine has that
// TypeScript's library lacks.

export interface Batch {
  bytes: Uint8Array;
  ends: Uint32Array;
}

export interface Output {
  messages: Batch;
  causes: Uint32Array;
}

export interface Refused {
  cause: number;
  reason: string;
}

export interface Run {
  messages: Batch;
  starts: Uint32Array;
}

export interface FailedStep {
  at: number;
  blame: "a" | "b";
  reason: string;
}

export type Result<T, E> = { tag: "ok"; val: T } | { tag: "err"; val: E };

export interface Host {
  emit(outputs: Output[], refusals: Refused[], done: number): number;
  nextB(outputs: Output[], refusals: Refused[]): Run | undefined;
  abort(reason: string): never;
}

declare global {
  interface Uint8Array {
    toBase64(): string;
  }
}

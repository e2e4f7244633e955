/** An integer of a message: a `number` while that is exact, and a `bigint` beyond. */
export type Integer = number | bigint;

/** The types that a parameter may be declared with, and what a box gets for each. */
export interface ParameterTypes {
  string: string;
  boolean: boolean;
  number: number;
  /** An integer that a `number` holds exactly. */
  integer: number;
  /** Any integer. */
  bigint: bigint;
}

/** How one parameter of a box is declared. */
export interface Parameter {
  /** Without a type, any value will do. */
  readonly type?: keyof ParameterTypes;
  /** Makes the parameter optional. The box gets it as it is, so it may be `undefined`. */
  readonly default?: unknown;
  /** Turns a given value into what the box gets, once for each instance. It may throw. */
  readonly parse?: (value: Unchecked) => unknown;
}

/** The parameters of a box, by name. */
export type ParameterList = Readonly<Record<string, Parameter>>;

/** The last argument of a box that declares the parameters `P`. */
export type ParameterValues<P extends ParameterList> = {
  readonly [Name in keyof P]:
    | Given<P[Name]>
    | (P[Name] extends { default: infer Default } ? Default : never);
};

/** What a declaration may say about its box. */
export interface Options<
  P extends ParameterList = ParameterList,
  N extends number = number,
> {
  /** What programs call the box. By default it is the name that it is exported by. */
  readonly name?: string;
  /** A line that says what the box does. */
  readonly help?: string;
  /** The types of its messages, such as `<{n: int} | | {n: int}>`. */
  readonly passport?: string;
  /** With more than one output, a step gives an array with an element for each. */
  readonly outputs?: N;
  /** The parameters that a program may give the box. */
  readonly parameters?: P;
}

/** Dyadic or monadic; then ordered, segmented (associative) or unordered. */
export type ReductorCategory = "DO" | "DU" | "MO" | "MS" | "MU";

/** Declares a box that takes one step for each message. `undefined` sends nothing. */
export function transductor<Step extends (message: Unchecked) => unknown>(
  step: Step,
): Step;
/** Declares a transductor with options, such as parameters or several outputs. */
export function transductor<
  Step extends (
    message: Unchecked,
    parameters: ParameterValues<P>,
  ) => Sends<N> | undefined,
  const P extends ParameterList = NoParameters,
  N extends number = 1,
>(options: Options<P, N>, step: Step): Step;

/**
 * Declares a box that makes a sequence from each message.
 *
 * The generator yields pairs: what to send, and the cursor from which a new generator would
 * make the rest. The cursor is `undefined` at the start, so give it a default.
 */
export function inductor<
  Steps extends (message: Unchecked, cursor: Unchecked) => Yields<1>,
>(steps: Steps): Steps;
/** Declares an inductor with options, such as parameters or several outputs. */
export function inductor<
  Steps extends (
    message: Unchecked,
    cursor: Unchecked,
    parameters: ParameterValues<P>,
  ) => Yields<N>,
  const P extends ParameterList = NoParameters,
  N extends number = 1,
>(options: Options<P, N>, steps: Steps): Steps;

/** Declares a box that folds a list. A step may change `a`, and returns the next `a`. */
export function reductor<
  Step extends (
    a: Unchecked,
    b: Unchecked,
    parameters: ParameterValues<P>,
  ) => Sends<N>,
  const P extends ParameterList = NoParameters,
  N extends number = 1,
>(
  options: Options<P, N> & { readonly category: ReductorCategory },
  step: Step,
): Step;

/** Thrown to set a message aside, with just this reason. */
export class Refusal extends Error {
  constructor(reason: string, options?: { readonly blame?: "a" | "b" });
  /** The operand that a reductor refuses. By default it is `b`. */
  readonly blame: "a" | "b";
}

/** Marks a number to be sent as a double even if it is whole: `double(2)` is `2.0`. */
export function double(value: number): { valueOf(): number };

/** The solutions of the box's passport variables, as MDL text. It is filled at set-up. */
export const variables: ReadonlyMap<string, string>;

// A message has whatever type the author gives it. Passports check that, not the compiler.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Unchecked = any;

type NoParameters = Record<never, Parameter>;

type Given<P extends Parameter> = P extends {
  parse: (value: never) => infer Parsed;
}
  ? Parsed
  : P extends { type: infer Type extends keyof ParameterTypes }
    ? ParameterTypes[Type]
    : unknown;

type Sends<N extends number> = N extends 1 ? unknown : Tuple<N>;

type Yields<N extends number> = Iterator<
  readonly [sends: Sends<N> | undefined, cursor: unknown]
>;

type Tuple<N extends number, Built extends unknown[] = []> = number extends N
  ? readonly unknown[]
  : Built["length"] extends N
    ? Readonly<Built>
    : Tuple<N, [...Built, unknown]>;

export {};

// All that an author imports. The types and their documentation are in index.d.ts.

export { inductor, reductor, transductor } from "./declare.js";
export { double } from "./numbers.js";
export { Refusal } from "./refusal.js";
export { variables } from "./variables.js";

//! The Message Definition Language (MDL): terms, their order, passports, and a solver.
//!
//! This crate knows nothing of networks, messages or WebAssembly. Its caller puts terms and
//! constraints into a [`System`], each with a tag, and gets back a [`Solution`], or [`Conflict`]s
//! told in those tags.
//!
//! ```
//! use ak_passport::{Passport, System};
//!
//! let source: Passport = "< | | {n: int, s: string} >".parse()?;
//! let halve: Passport = "< {n: int || $rest} | | {n: float || $rest} >".parse()?;
//! let mut system = System::new();
//! let source = system.passport(&source, |_, _| "source");
//! let halve = system.passport(&halve, |_, _| "halve");
//! system.junior(source.outputs[0], halve.inputs[0], "channel");
//! let solution = system.solve().unwrap();
//! assert_eq!(solution.known(halve.outputs[0]).to_string(), "{n: float, s: string}");
//! # Ok::<(), ak_passport::SyntaxError>(())
//! ```
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

#![forbid(unsafe_code)]

mod conflict;
mod order;
mod parse;
mod passport;
mod print;
mod solution;
mod solver;
mod substitute;
mod system;
mod term;

pub use conflict::{Conflict, Mismatch, Step, Tagged};
pub use passport::{Constraint, Passport, Relation, Span, Spanned, SyntaxError};
pub use solution::Solution;
pub use solver::{MAX_SIZE, MAX_STEPS};
pub use substitute::IllFormed;
pub use system::{Instance, Part, Scope, System, TermId};
pub use term::{Guard, MAX_DEPTH, Member, Name, Number, Operation, Pattern, Row, Term};

//! The Message Definition Language (MDL): terms, their order, passports, and a solver.
//!
//! This crate knows nothing of networks, messages or WebAssembly. Its caller puts terms and
//! constraints into a [`System`], each with a tag, and gets back a [`Solution`], or [`Conflict`]s
//! told in those tags.

mod conflict;
mod passport;
mod pending;
mod system;
mod term;

pub use conflict::{Conflict, Mismatch, Step, Tagged};
pub use passport::{Constraint, Passport, Relation, Span, Spanned, SyntaxError};
pub use pending::{IllFormed, Solution};
pub use system::{Instance, Part, Scope, System, TermId};
pub use term::{Guard, MAX_DEPTH, Member, Name, Number, Operation, Pattern, Row, Term};

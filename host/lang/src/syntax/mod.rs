//! From files to a syntax tree.
//!
//! `imports` finds the files. `outline` walks the `tokens` of one, and has pest parse each
//! piece. `build` and `literal` turn what parsed into the `tree`; `explain` words what did not.

mod build;
mod explain;
mod imports;
pub mod literal;
mod outline;
mod passport;
mod tokens;
pub mod tree;

pub use imports::{load_file, load_text, load_wiring};
pub use outline::read as read_file;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
#[grammar = "syntax/morphism.pest"]
#[grammar = "syntax/synchroniser.pest"]
struct Grammar;

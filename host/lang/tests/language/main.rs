//! The language as its user meets it: a program goes in, and a network or messages come out.

#[macro_use]
mod support;

mod depths;
mod files;
mod grammar;
mod limits;
mod names;
mod properties;
mod rendering;
mod syntax_errors;
mod wiring;

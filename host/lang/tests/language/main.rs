//! The language as its user meets it: a program goes in, and a network or messages come out.

#[macro_use]
mod support;

mod cancellation;
mod depths;
mod documentation;
mod expressions;
mod files;
mod fixed_points;
mod grammar;
mod limits;
mod loops;
mod machines;
mod morphisms;
mod names;
mod passports;
mod patterns;
mod prelude;
mod properties;
mod pure_nets;
mod rendering;
mod series;
mod steps;
mod synchroniser_errors;
mod synchronisers;
mod syntax_errors;
mod tables;
mod wiring;

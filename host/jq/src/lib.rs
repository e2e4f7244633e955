//! What the two evaluators of jq share: the interpreter in the sandbox, and the host's fast path.
//! They agree on grammar, arithmetic and spelling because both have them from here.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

#![forbid(unsafe_code)]

pub mod number;
pub mod reads;
pub mod slice;
pub mod syntax;
pub mod text;
pub mod warning;

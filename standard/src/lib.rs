//! The boxes that are built into `ak-host`. `cargo xtask standard` rebuilds their component.
//!
//! Those whose names start with `ak_` are the parts of the prelude's `count`, `sum`, `group`
//! and `top`. In each, `null` stands for a list with nothing in it. Checkpoints hold what
//! these send each other, and the continuations of the inductors, so those must stay readable.
//!
//! `__positional` puts in a box's description the parameters that a program may give by position.
//!
//! This crate is internal to `ak-host`. The boxes are stable, and their Rust code is not.

#![forbid(unsafe_code)]

mod amount;
mod group;
mod jq;
mod json;
mod key;
mod parse;
mod pieces;
mod top;
mod totals;
mod value;

/// The interpreter makes many small values, for which the C library's allocator is slow.
#[cfg(target_family = "wasm")]
#[global_allocator]
static ALLOCATOR: talc::wasm::WasmDynamicTalc = talc::wasm::new_wasm_dynamic_allocator();

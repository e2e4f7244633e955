//! Runs boxes as WebAssembly components, on wasmtime.
//!
//! Each instance has a store of its own, limits on memory and time, and a WASI in which
//! there is nothing. This crate carries calls and enforces limits; the engine judges what
//! a box says.

mod bindings;
mod cache;
mod component;
mod description;
mod instance;
mod library;
mod limits;
mod log;
mod sandbox;
mod ticker;
mod unusable;
mod wasi;

pub use component::{Component, SetUpError};
pub use description::{BoxDescription, DESCRIPTION_SECTION, Description};
pub use library::Library;
pub use limits::Limits;
pub use log::Log;
pub use sandbox::Sandbox;
pub use unusable::{Unusable, UnusableFile};

//! Runs boxes as WebAssembly components, on wasmtime.
//!
//! Each instance has a store of its own, [`Limits`], and a WASI in which there is
//! nothing but its [`Grants`]. This crate carries calls and enforces limits; the engine
//! judges what a box says.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

mod bindings;
mod cache;
mod clock;
mod component;
mod description;
mod inspection;
mod instance;
mod library;
mod limits;
mod log;
mod memory;
mod policy;
mod prepared;
mod profile;
mod sandbox;
mod standard;
mod ticker;
mod timer;
mod traps;
mod unusable;
mod wasi;

pub use cache::Cache;
pub use component::{Component, SetUpError};
pub use description::{BoxDescription, DESCRIPTION_SECTION, Description};
pub use inspection::Inspection;
pub use library::{FoundBox, Library, component_files};
pub use limits::{Limit, Limits, Unit};
pub use log::Log;
pub use policy::{Grants, Policy};
pub use prepared::PreparedBox;
pub use profile::is_address_space_scarce;
pub use sandbox::{Compiling, Sandbox};
pub use standard::standard_box_version;
pub use unusable::{Unusable, UnusableFile, is_provided};

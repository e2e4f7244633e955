//! The stored format of checkpoints, which `docs/checkpoint-format.md` describes.
//!
//! This crate is internal to ak-host, and its API promises nothing. The format does.

#![forbid(unsafe_code)]

mod body;
mod folder;
mod format1;
mod identity;
mod record;

pub use body::Checkpoint;
pub use folder::Folder;
pub use identity::{Fact, Identity};
pub use record::Record;

//! Files and pipes as the inputs and outputs of a network.
//!
//! [`read`] and [`write`] each move one stream, on a thread of the caller's. They handle
//! whatever is there at once, so a file goes in large batches and a typed line goes alone.
//! [`feed`] does the same for a stream that arrives over a socket.

mod chunks;
mod files;
mod format;
mod lines;
mod parse;
mod sink;
mod source;
mod transcode;

pub use chunks::Chunks;
pub use files::{Endpoint, FileError, Files, Location};
pub use format::{Format, UnknownFormat};
pub use lines::{Block, Blocks};
pub use sink::{Ending, Written, write};
pub use source::{Source, feed, read};

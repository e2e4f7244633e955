//! Files, pipes and NATS subjects as the inputs and outputs of a network.
//!
//! [`read`] and [`Sink::write`] each move one stream, on a thread of the caller's. They handle
//! whatever is there at once, so a file goes in large batches and a typed line goes alone.
//! [`feed`] does the same for a stream that arrives over a socket.

mod chunks;
mod files;
mod fingerprint;
mod format;
mod intake;
mod lines;
pub mod nats;
mod parse;
mod sink;
mod source;
mod transcode;

pub use chunks::Chunks;
pub use files::{Endpoint, FileError, Files, Keep, Location};
pub use fingerprint::{Fingerprint, hash_of};
pub use format::{Format, UnknownFormat};
pub use intake::{Bookmark, Position};
pub use lines::{Block, Blocks};
pub use sink::{Ending, FileProgress, HeldSink, Progress, Sink};
pub use source::{Source, feed, read};

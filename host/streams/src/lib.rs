//! Files, pipes and NATS subjects as the inputs and outputs of a network.
//!
//! [`read`] and [`Sink::write`] each move one stream, on a thread of the caller's. They handle
//! whatever is there at once, so a file goes in large batches and a typed line goes alone.
//! [`feed`] does the same for a stream that arrives over a socket.

mod files;
mod fingerprint;
mod format;
mod input;
pub mod nats;
mod sink;

pub use files::{Endpoint, FileError, Files, Keep, Location};
pub use fingerprint::{Fingerprint, hash_of};
pub use format::{Decimal, Delimiter, Dialect, FileType, Format, Marks, TextEncoding};
pub use input::{Block, Blocks, Bookmark, Chunks, Position, Source, feed, read};
pub use sink::{Ending, FileProgress, Form, HeldSink, MakeWay, Progress, Sink};

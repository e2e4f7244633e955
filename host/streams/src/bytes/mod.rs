//! A stream of bytes on its way to being text. These steps are sequential by nature, so they
//! are the reader's own.
//!
//! ```text
//! chunks ─► unpack ─► transcode ─► lines
//! ```

mod chunks;
mod lines;
mod transcode;
mod unpack;

pub use chunks::{Chunks, Lookahead};
pub(crate) use chunks::{Sliced, spool};
pub(crate) use lines::count_lines;
pub use lines::{LineBlock, LineBlocks};
pub(crate) use transcode::{Charset, Transcoder, foreign_format, too_short};
pub use unpack::Unpack;
pub(crate) use unpack::is_packed;

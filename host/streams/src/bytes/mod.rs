//! A stream of bytes on its way to being text. These steps are sequential by nature, so they
//! are the reader's own.
//!
//! ```text
//! chunks ─► gunzip ─► transcode ─► lines
//! ```

mod chunks;
mod gunzip;
mod lines;
mod transcode;

pub use chunks::{Chunks, Lookahead};
pub use gunzip::Gunzip;
pub(crate) use lines::count_lines;
pub use lines::{LineBlock, LineBlocks};
pub(crate) use transcode::{Charset, Transcoder, foreign_format, too_short};

//! What a format implements, and the machinery that runs it on all the workers.
//!
//! ```text
//! Framer ─► Block ─► Decoder ─► Decoded ─► Intake      batches ─► Encoder ─► bytes
//! reader             jobs                  reader      writer     jobs       writer
//! ```

mod bad_record;
mod decoder;
mod decoding;
mod encoding;
mod gzip;
mod intake;

pub(crate) use bad_record::{BadRecord, check_utf8, refusal};
pub(crate) use decoder::{
    Block, Cursor, DecodeContext, Decoded, Decoder, Framer, ResumePoint, Unreadable,
};
pub(crate) use decoding::{Decoding, first_line};
pub(crate) use encoding::{Encoded, Encoder, Written, encode_in_order};
pub(crate) use gzip::Members;
pub(crate) use intake::{Intake, Position, Tracking};

//! What a format implements, and the machinery that runs it on all the workers.
//!
//! ```text
//! Framer ─► Block ─► Decoder ─► Decoded ─► Intake      batches ─► Encoder ─► bytes
//! reader             jobs                  reader      writer     jobs       writer
//! ```

mod bad_record;
mod decoded;
mod decoder;
mod decoding;
mod encoding;
mod intake;
mod members;
mod meta;
#[cfg(feature = "parquet")]
pub(crate) mod shape;

pub(crate) use bad_record::{BadRecord, check_utf8, refusal};
pub(crate) use decoded::Decoded;
pub(crate) use decoder::{
    Block, Cursor, DecodeContext, Decoder, Framer, Part, ResumePoint, Unreadable,
};
pub(crate) use decoding::{Decoding, first_line};
pub(crate) use encoding::{Encoded, Encoder, Written, encode_in_order};
pub(crate) use intake::{Intake, Position, Tracking};
pub(crate) use members::{Member, MemberIndex, Members, Packing};
pub(crate) use meta::Meta;

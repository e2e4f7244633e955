//! Why some bytes are not a message.

/// How deep lists and records may nest. It keeps every recursive reader, in the host and
/// in a box, well within its stack.
pub const MAX_NESTING: usize = 100;

/// The largest message. Offsets into a batch have 32 bits, and a batch may hold several.
pub const MAX_MESSAGE_BYTES: usize = 256 << 20;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("it is not valid UTF-8 at byte {}", .at + 1)]
    NotUtf8 { at: usize },
    #[error("it is not valid JSON: expected {expected} at byte {}", .at + 1)]
    Json { at: usize, expected: &'static str },
    #[error("it is not valid JSON: it stops where {expected} should follow")]
    Unfinished { expected: &'static str },
    #[error("it is not valid CBOR: {0}")]
    Cbor(String),
    #[error("the integer {0} does not fit in 64 bits; write it as a string to keep it exact")]
    IntegerRange(String),
    #[error("the number {0} is too large for a double")]
    FloatRange(String),
    #[error("it holds {0}, which JSON cannot express")]
    NotFinite(&'static str),
    #[error("it nests more than {MAX_NESTING} levels deep")]
    TooDeep,
    #[error("it is longer than {} MiB", MAX_MESSAGE_BYTES >> 20)]
    TooLong,
    #[error("the offsets of its batch are out of order or out of bounds")]
    Offsets,
}

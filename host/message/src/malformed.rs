//! Why some bytes are not a message.

use bytesize::ByteSize;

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
    #[error("it nests at least {} levels deep, over the limit of {limit}; --nesting raises that", .limit + 1)]
    TooDeep { limit: usize },
    #[error(
        "it is {} long, over the limit of {}; --message-size raises that",
        ByteSize(*.bytes as u64),
        ByteSize(*.limit as u64)
    )]
    TooLong { bytes: usize, limit: usize },
    #[error("the offsets of its batch are out of order or out of bounds")]
    Offsets,
}

impl Malformed {
    /// Whether the bytes would be a message under other [`Bounds`](crate::Bounds).
    pub fn is_over_limit(&self) -> bool {
        matches!(self, Self::TooDeep { .. } | Self::TooLong { .. })
    }
}

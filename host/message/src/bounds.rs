//! How large a message may be.

use crate::Malformed;

/// The limits on one message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// The most bytes that a message may take.
    pub bytes: usize,
    /// How deep lists and records may lie in one another.
    pub nesting: usize,
}

impl Bounds {
    /// The bounds that no setting can raise. A batch may hold several messages within its 32-bit
    /// offsets, and the host's readers recurse.
    pub const WIDEST: Self = Self {
        bytes: 256 << 20,
        nesting: 1000,
    };

    /// Fails if a message of this many bytes is too long.
    pub fn check_size(self, bytes: usize) -> Result<(), Malformed> {
        if bytes > self.bytes {
            Err(Malformed::TooLong {
                bytes,
                limit: self.bytes,
            })
        } else {
            Ok(())
        }
    }
}

impl Default for Bounds {
    /// The nesting is within what the JSON libraries of guest languages take.
    fn default() -> Self {
        Self {
            bytes: 64 << 20,
            nesting: 100,
        }
    }
}

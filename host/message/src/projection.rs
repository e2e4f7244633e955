//! Messages that have only the fields that a network reads.
//!
//! A *projected* message keeps the rest of its record undecoded, in a first field that has no name:
//! `{"":"7,North,12.5,gift","amount":12.5}`. So a fault can still show the whole message, even one
//! that has waited on disk or has gained fields since.

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

use crate::{Encoding, Value};

/// Gives the whole message for the text that a projected one keeps.
type Restore = Box<dyn Fn(&[u8]) -> Vec<u8> + Send + Sync>;

/// What a network needs of the records on one input, none of which reaches an output.
pub struct Projection {
    pub fields: Vec<String>,
    /// A source whose records have one of these fields must not project them.
    pub obstacles: Vec<String>,
    /// No projected message may be larger than this, or stand for one that is.
    pub most_bytes: usize,
    /// How many fields the source keeps, and its way back.
    source: OnceLock<(usize, Restore)>,
}

impl Projection {
    /// A projected message starts with this, and no other on its channel does.
    pub const OPENING: &[u8] = br#"{"":""#;

    pub fn new(fields: Vec<String>, obstacles: Vec<String>, most_bytes: usize) -> Self {
        Self {
            fields,
            obstacles,
            most_bytes,
            source: OnceLock::new(),
        }
    }

    /// The source calls this before it sends a projected message, each of which has `kept` fields.
    pub fn begin(&self, kept: usize, restore: impl Fn(&[u8]) -> Vec<u8> + Send + Sync + 'static) {
        self.source.get_or_init(|| (kept, Box::new(restore)));
    }

    /// The message as it would be had nothing been left out.
    pub fn whole<'a>(&self, message: &'a [u8]) -> Cow<'a, [u8]> {
        let source = self.source.get();
        let Some((kept, restore)) = source.filter(|_| message.starts_with(Self::OPENING)) else {
            return message.into();
        };
        let fields = Value::new(Encoding::Json, message).members();
        let (record, last) = (fields[0].value.bytes(), fields[*kept].value.bytes());
        let added = &message[last.as_ptr_range().end.addr() - message.as_ptr().addr()..];
        let mut whole = restore(&record[1..record.len() - 1]);
        whole.truncate(whole.len() - b"}\n".len());
        whole.extend_from_slice(added);
        whole.into()
    }
}

impl fmt::Debug for Projection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Projection")
            .field(&self.fields)
            .finish()
    }
}

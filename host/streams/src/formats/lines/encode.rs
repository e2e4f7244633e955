//! Messages as lines of plain text.

use std::borrow::Cow;

use serde::Deserialize;

use crate::codec::{Encoder, Written};

/// Writes the field `line`. It holds the name of its channel, for faults.
pub(in crate::formats) struct TextEncoder(pub String);

impl Encoder for TextEncoder {
    fn write(&self, message: &[u8], _: &mut Written, out: &mut Vec<u8>) -> Result<(), String> {
        out.extend_from_slice(line_of(message, &self.0)?.as_bytes());
        out.push(b'\n');
        Ok(())
    }
}

/// The field `line`. An error is why the output refuses the message.
pub(crate) fn line_of<'a>(message: &'a [u8], channel: &str) -> Result<Cow<'a, str>, String> {
    #[derive(Deserialize)]
    struct Line<'a> {
        #[serde(borrow)]
        line: Cow<'a, str>,
    }
    // serde would also take a list for a record.
    let is_record = message.trim_ascii_start().starts_with(b"{");
    let found = serde_json::from_slice(message).ok().filter(|_| is_record);
    found.map(|Line { line }| line).ok_or_else(|| {
        format!("text output needs a string in the field `line`; --format out:{channel}=jsonl writes any message")
    })
}

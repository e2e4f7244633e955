//! Turns messages into the bytes of a format.

use std::io::Write;

use ak_message::{Batch, Encoding};
use serde::{Deserialize, Serialize};

use super::{line_of, table};
use crate::{Dialect, FileType, Format, Marks};

/// How an output is to be written.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub channel: String,
    pub file_type: FileType,
    pub dialect: Dialect,
    pub marks: Option<Marks>,
}

/// What the rest of a file depends on. It is part of the format of checkpoints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Written {
    has_messages: bool,
    pub columns: Option<Vec<String>>,
}

impl Form {
    pub fn keeps_marks(&self) -> bool {
        self.file_type.format == Format::Jsonl && self.marks != Some(Marks::Drop)
    }

    /// What the engine must give it.
    pub fn encoding(&self) -> Encoding {
        if self.file_type.format == Format::Cbor {
            Encoding::Cbor
        } else {
            Encoding::Json
        }
    }

    /// An error is why the message cannot be written, and leaves `out` as it was.
    pub(super) fn spell(
        &self,
        batch: &Batch,
        index: usize,
        written: &mut Written,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        let message = batch.message(index);
        match self.file_type.format {
            Format::Jsonl | Format::Cbor => out.extend_from_slice(message),
            Format::Text => drop(writeln!(out, "{}", line_of(message, &self.channel)?)),
            Format::Csv | Format::Tsv => table::write_row(self, message, written, out)?,
            Format::Json => {
                out.extend_from_slice(if written.has_messages { b",\n" } else { b"[\n" });
                out.extend_from_slice(message.trim_ascii_end());
            }
        }
        written.has_messages = true;
        Ok(())
    }

    /// A list that a fault has cut off is left open, so that nothing takes it for whole.
    pub(super) fn spell_end(&self, is_complete: bool, written: &mut Written, out: &mut Vec<u8>) {
        match (self.file_type.format, written.has_messages, is_complete) {
            (Format::Json, true, true) => out.extend_from_slice(b"\n]\n"),
            (Format::Json, true, false) => out.push(b'\n'),
            (Format::Json, false, true) => out.extend_from_slice(b"[]\n"),
            (Format::Csv | Format::Tsv, false, _) => self
                .dialect
                .columns
                .iter()
                .for_each(|names| table::write_header(self, names, out)),
            _ => {}
        }
    }
}

//! The faults of single records that cannot be read or written.

use ak_engine::Fault;
use ak_message::Origin;

use crate::spec::InputSpec;

/// About what a fault takes beside the text of its record.
pub(super) const FAULT_BYTES: usize = 512;

pub(crate) struct BadRecord {
    pub reason: String,
    /// A bad mark shifts all the lists behind it, so it cannot just be set aside.
    pub is_message: bool,
}

impl BadRecord {
    pub fn because(reason: impl ToString) -> Self {
        Self {
            reason: reason.to_string(),
            is_message: true,
        }
    }

    /// `noun` is the format's word for a record, such as "row".
    pub fn fault(self, noun: &str, spec: &InputSpec, origin: Origin, text: &[u8]) -> Fault {
        let headline = format!("bad {noun} at {origin}");
        Fault {
            vertex: spec.channel.clone(),
            message: Some(
                serde_json::Value::from(escape_invalid(text.trim_ascii_end())).to_string(),
            ),
            origin: Some(origin),
            of_one_message: self.is_message,
            ..Fault::of_run(headline, self.reason)
        }
    }
}

/// The record with each byte that is not UTF-8 as `\xNN`, so that a dead letter loses none.
fn escape_invalid(record: &[u8]) -> String {
    record
        .utf8_chunks()
        .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
        .collect()
}

pub(crate) fn check_utf8(record: &[u8]) -> Result<&str, BadRecord> {
    str::from_utf8(record).map_err(|error| {
        BadRecord::because(format!(
            "it is not valid UTF-8 at byte {}; if the file is in a code page, name that, as in --encoding windows-1250",
            error.valid_up_to() + 1
        ))
    })
}

/// The fault of a message that an output cannot hold.
pub(crate) fn refusal(channel: &str, reason: String) -> Fault {
    Fault {
        vertex: channel.to_owned(),
        of_one_message: true,
        ..Fault::of_run(format!("output `{channel}` refused a message"), reason)
    }
}

//! Messages as lines of plain text.

use std::borrow::Cow;

use ak_engine::Fault;
use serde::Deserialize;

/// The field `line`. An error is the reason for a [`refusal`].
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

/// The fault of a message that an output cannot hold.
pub(crate) fn refusal(channel: &str, reason: String) -> Fault {
    Fault {
        vertex: channel.to_owned(),
        of_one_message: true,
        ..Fault::of_run(format!("output `{channel}` refused a message"), reason)
    }
}

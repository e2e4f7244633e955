//! Turns one line of a stream into a message or a mark.

use ak_message::{BatchBuilder, Malformed, check_json_syntax, write_json_string};

use crate::codec::BadRecord;
use crate::spec::{Format, InputSpec};

/// What a line turned out to be.
pub(super) enum Parsed {
    Message,
    /// A mark, or nothing.
    Other,
}

const BYTE_ORDER_MARK: char = '\u{feff}';
/// DOS programs end a file with this.
const END_OF_FILE: char = '\u{1a}';

pub(super) fn parse(
    line: &str,
    spec: &InputSpec,
    batch: &mut BatchBuilder,
) -> Result<Parsed, BadRecord> {
    // Joining files leaves their byte-order marks at the starts of lines.
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    match spec.format {
        _ if line.strip_prefix(END_OF_FILE) == Some("") => Ok(Parsed::Other),
        Format::Text => parse_text(line.trim_end_matches('\r'), spec, batch),
        _ => parse_json(line, spec, batch),
    }
}

/// Parses text that is sure to be meant as one message, and may have line breaks in it.
pub(crate) fn parse_message(
    text: &str,
    spec: &InputSpec,
    batch: &mut BatchBuilder,
) -> Result<(), BadRecord> {
    let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    match spec.format {
        Format::Text => parse_text(text, spec, batch).map(drop),
        _ => push_json(text, spec, batch),
    }
}

fn parse_text(line: &str, spec: &InputSpec, batch: &mut BatchBuilder) -> Result<Parsed, BadRecord> {
    const OPENING: &[u8] = br#"{"line":"#;
    /// As in `\u001b`.
    const LONGEST_ESCAPE: usize = 6;
    let write = |message: &mut Vec<u8>| {
        message.extend_from_slice(OPENING);
        write_json_string(line, message);
        message.extend_from_slice(b"}\n");
    };
    if OPENING.len() + (line.len() + 1) * LONGEST_ESCAPE <= spec.bounds.bytes {
        batch.push_with(write);
        return Ok(Parsed::Message);
    }
    let mut message = Vec::new();
    write(&mut message);
    (spec.bounds.check_size(message.len() - 1)).map_err(|why| BadRecord {
        reason: why.to_string(),
        is_message: true,
    })?;
    batch.push(&message);
    Ok(Parsed::Message)
}

fn parse_json(line: &str, spec: &InputSpec, batch: &mut BatchBuilder) -> Result<Parsed, BadRecord> {
    let trimmed = line.trim_ascii();
    if trimmed.is_empty() {
        return Ok(Parsed::Other);
    }
    if let Some(digits) = trimmed
        .strip_prefix('@')
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    {
        batch.push_mark(parse_mark(digits, spec)?);
        return Ok(Parsed::Other);
    }
    push_json(line, spec, batch).map(|()| Parsed::Message)
}

fn push_json(line: &str, spec: &InputSpec, batch: &mut BatchBuilder) -> Result<(), BadRecord> {
    let trimmed = line.trim_ascii();
    check_json_syntax(line.trim_ascii_end().as_bytes(), spec.bounds).map_err(|why| BadRecord {
        reason: explain(&why, trimmed),
        is_message: true,
    })?;
    batch.push_with(|message| ak_message::write_json_line(trimmed.as_bytes(), message));
    Ok(())
}

pub(crate) fn parse_mark(digits: &str, spec: &InputSpec) -> Result<u32, BadRecord> {
    let InputSpec { channel, depth, .. } = spec;
    let parsed = match digits.parse::<u32>() {
        Ok(0) => Err("`@0` is never written, since the end of the file stands for it".into()),
        Ok(mark) if mark <= *depth => Ok(mark),
        Ok(mark) => Err(format!(
            "`@{mark}` is too deep for `{channel}`, which has depth {depth}; write `{channel}:{mark}` in the net's header to allow it"
        )),
        Err(_) => Err("a mark is `@` and a small number, alone on its line".into()),
    };
    parsed.map_err(|reason| BadRecord {
        reason,
        is_message: false,
    })
}

/// Adds the likely cause, where the line shows one.
fn explain(why: &Malformed, line: &str) -> String {
    let cause = match why {
        Malformed::Unfinished { .. } if line.ends_with(['{', '[', ',']) => {
            "JSON Lines has each whole value on one line, as `jq -c` writes it; --format json reads any JSON"
        }
        Malformed::Json { .. } if line.starts_with('{') && line.ends_with("},") => {
            "JSON Lines has no commas between values; --format json reads a list"
        }
        Malformed::Json { .. } | Malformed::Unfinished { .. } if !looks_like_json(line) => {
            "to read lines of plain text, add --format text, and for a table --format csv"
        }
        _ => return why.to_string(),
    };
    format!("{why}; {cause}")
}

/// The lines of a log often start with a bracket too, as in `[info] started`.
fn looks_like_json(line: &str) -> bool {
    line.starts_with('{') || (line.starts_with('[') && line.ends_with(']'))
}

//! Turns one line of a stream into a message or a mark.

use ak_engine::Fault;
use ak_message::{BatchBuilder, Malformed, Origin, check_json_syntax};

use crate::{Format, Source};

/// What a line turned out to be.
pub(crate) enum Parsed {
    Message,
    /// A mark, or nothing.
    Other,
}

pub(crate) struct BadLine {
    pub reason: String,
    /// A bad mark shifts all the lists behind it, so it cannot just be set aside.
    pub is_message: bool,
}

impl BadLine {
    pub fn because(reason: impl ToString) -> Self {
        Self {
            reason: reason.to_string(),
            is_message: true,
        }
    }

    /// `noun` is what the input consists of.
    pub fn fault(self, noun: &str, source: &Source, origin: Origin, text: &[u8]) -> Fault {
        let headline = format!("bad {noun} at {origin}");
        Fault {
            vertex: source.channel.clone(),
            message: Some(
                serde_json::Value::from(escape_invalid(text.trim_ascii_end())).to_string(),
            ),
            origin: Some(origin),
            of_one_message: self.is_message,
            ..Fault::of_run(headline, self.reason)
        }
    }
}

/// The line with each byte that is not UTF-8 as `\xNN`, so that a dead letter loses none.
fn escape_invalid(line: &[u8]) -> String {
    line.utf8_chunks()
        .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
        .collect()
}

const BYTE_ORDER_MARK: char = '\u{feff}';
/// DOS programs end a file with this.
const END_OF_FILE: char = '\u{1a}';

pub(crate) fn parse(
    line: &str,
    source: &Source,
    batch: &mut BatchBuilder,
) -> Result<Parsed, BadLine> {
    // Joining files leaves their byte-order marks at the starts of lines.
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    match source.format {
        _ if line.strip_prefix(END_OF_FILE) == Some("") => Ok(Parsed::Other),
        Format::Text => parse_text(line.trim_end_matches('\r'), source, batch),
        _ => parse_json(line, source, batch),
    }
}

/// For text that is sure to be meant as one message, and may have line breaks in it.
pub(crate) fn parse_message(
    text: &str,
    source: &Source,
    batch: &mut BatchBuilder,
) -> Result<(), BadLine> {
    let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    match source.format {
        Format::Text => parse_text(text, source, batch).map(drop),
        _ => push_json(text, source, batch),
    }
}

fn parse_text(line: &str, source: &Source, batch: &mut BatchBuilder) -> Result<Parsed, BadLine> {
    const OPENING: &[u8] = br#"{"line":"#;
    /// As in `\u001b`.
    const LONGEST_ESCAPE: usize = 6;
    let write = |message: &mut Vec<u8>| {
        message.extend_from_slice(OPENING);
        serde_json::to_writer(&mut *message, line).expect("a string can be written to memory");
        message.extend_from_slice(b"}\n");
    };
    if OPENING.len() + (line.len() + 1) * LONGEST_ESCAPE <= source.bounds.bytes {
        batch.push_with(write);
        return Ok(Parsed::Message);
    }
    let mut message = Vec::new();
    write(&mut message);
    (source.bounds.check_size(message.len() - 1)).map_err(|why| BadLine {
        reason: why.to_string(),
        is_message: true,
    })?;
    batch.push(&message);
    Ok(Parsed::Message)
}

fn parse_json(line: &str, source: &Source, batch: &mut BatchBuilder) -> Result<Parsed, BadLine> {
    let trimmed = line.trim_ascii();
    if trimmed.is_empty() {
        return Ok(Parsed::Other);
    }
    if let Some(digits) = trimmed
        .strip_prefix('@')
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    {
        batch.push_mark(parse_mark(digits, source)?);
        return Ok(Parsed::Other);
    }
    push_json(line, source, batch).map(|()| Parsed::Message)
}

fn push_json(line: &str, source: &Source, batch: &mut BatchBuilder) -> Result<(), BadLine> {
    let trimmed = line.trim_ascii();
    check_json_syntax(line.trim_ascii_end().as_bytes(), source.bounds).map_err(|why| BadLine {
        reason: explain(&why, trimmed),
        is_message: true,
    })?;
    batch.push_with(|message| ak_message::write_json_line(trimmed.as_bytes(), message));
    Ok(())
}

pub(crate) fn parse_mark(digits: &str, source: &Source) -> Result<u32, BadLine> {
    let Source { channel, depth, .. } = source;
    let parsed = match digits.parse::<u32>() {
        Ok(0) => Err("`@0` is never written, since the end of the file stands for it".into()),
        Ok(mark) if mark <= *depth => Ok(mark),
        Ok(mark) => Err(format!(
            "`@{mark}` is too deep for `{channel}`, which has depth {depth}; write `{channel}:{mark}` in the net's header to allow it"
        )),
        Err(_) => Err("a mark is `@` and a small number, alone on its line".into()),
    };
    parsed.map_err(|reason| BadLine {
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

//! Decodes a block of JSON Lines or plain text.

use ak_message::{BatchBuilder, Encoding, Inspector, Malformed, Schema};

use super::parse::{Parsed, parse};
use crate::codec::{BadRecord, Block, Cursor, Decoded, Decoder, check_utf8};
use crate::spec::Format;

/// The most marks and blank lines in a batch. Each takes far more room there than in the file.
const MOST_GAPS: usize = 2048;
/// How much of an overlong line its fault shows.
const SHOWN_BYTES: usize = 1000;

pub(super) struct LineDecoder;

impl Decoder for LineDecoder {
    fn fork(&self) -> Box<dyn Decoder> {
        Box::new(Self)
    }

    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor> {
        if block.is_overlong {
            reject_overlong(&block.bytes, from.line, out);
            return None;
        }
        let lines = &block.bytes[from.at..];
        let (length, line) = decode_lines(lines, from.line, out);
        out.pass_batch();
        (length < lines.len()).then_some(Cursor {
            at: from.at + length,
            line,
        })
    }
}

/// Most lines are like one before them, and go in by the run. The rest go one at a time.
/// Returns how many bytes it has taken, and the line that follows them.
fn decode_lines(lines: &[u8], mut line: u64, out: &mut Decoded) -> (usize, u64) {
    let context = out.context.clone();
    let (spec, schema) = (&context.spec, context.schema.as_ref());
    let text = simdutf8::basic::from_utf8(lines).ok();
    let is_json = spec.format == Format::Jsonl;
    // Plain text that no passport can refuse needs no inspector.
    let is_sure_to_fit = !is_json && schema.is_none_or(takes_any_line);
    let few_lines = memchr::memchr_iter(b'\n', lines).take(16).count();
    let mut inspector = Inspector::new(schema, spec.bounds, few_lines);
    let with_room = |bytes| BatchBuilder::with_capacity(Encoding::Json, bytes + bytes / 8);
    out.batch = with_room(lines.len());
    let (mut start, mut follows_message, mut gaps) = (0, false, 0);
    loop {
        if !follows_message {
            gaps += 1;
            if gaps % MOST_GAPS == 0 {
                let bytes = out.batch.packed().bytes.len();
                out.pass_batch();
                out.batch = with_room(bytes);
            }
            if out.is_full() {
                return (start, line);
            }
            out.batch_at(line);
        }
        if let Some(text) = text.filter(|_| is_json) {
            let before = out.batch.packed().len();
            start = inspector.take_familiar_lines(text, start, &mut out.batch);
            line += (out.batch.packed().len() - before) as u64;
        }
        let Some(end) = memchr::memchr(b'\n', &lines[start..]).map(|length| start + length) else {
            return (start, line);
        };
        let checked = text.map_or_else(
            || check_utf8(&lines[start..end]),
            |text| Ok(&text[start..end]),
        );
        follows_message = match checked.and_then(|it| parse(it, spec, &mut out.batch)) {
            Ok(Parsed::Message) => is_sure_to_fit || inspect_last(&mut inspector, out),
            Ok(Parsed::Other) => false,
            Err(bad) => {
                out.pass_batch();
                out.reject("line", bad, line, &lines[start..end]);
                false
            }
        };
        (start, line) = (end + 1, line + 1);
    }
}

fn takes_any_line(schema: &Schema) -> bool {
    match schema {
        Schema::Record(fields) => fields.iter().all(|(name, schema)| {
            name == "line" && matches!(schema, Schema::String | Schema::Anything)
        }),
        _ => false,
    }
}

/// Returns whether the last message fits the passport. If not, it is set apart for the run to report.
fn inspect_last(inspector: &mut Inspector<'_>, out: &mut Decoded) -> bool {
    let messages = out.batch.packed();
    let message = messages.message(messages.len() - 1);
    let fits = inspector.check(Encoding::Json, message).is_ok();
    match fits {
        true => inspector.learn(message),
        false => out.pass_all_but_last(),
    }
    fits
}

fn reject_overlong(start: &[u8], line: u64, out: &mut Decoded) {
    let why = Malformed::TooLong {
        bytes: start.len(),
        limit: out.context.spec.bounds.bytes,
    };
    let bad = BadRecord::because(format!("only its start was read, and already {why}"));
    out.reject("line", bad, line, &start[..start.len().min(SHOWN_BYTES)]);
}

//! Reads a JSON document, an element at a time. If it is no list, each value in it is a message.

use ak_message::{Malformed, check_json_syntax};

use super::parse::BadLine;
use super::transcode::Transcoder;
use super::{Chunks, Feed, Stop, check_utf8};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Start,
    /// In the list: after `[`, after an element, and after a comma.
    Opened,
    AfterElement,
    AfterComma,
    Closed,
    AmongValues,
}

/// Finds the end of a value, over any number of chunks. It leaves checking to the parser.
#[derive(Default)]
struct Extent {
    scanned: usize,
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

pub(super) async fn feed(feed: &mut Feed<'_>, chunks: impl Chunks) -> Result<(), Stop> {
    let mut transcoder = Transcoder::new(chunks, feed.source.dialect.encoding.map(|it| it.0));
    let (mut text, mut place, mut extent, mut has_more) =
        (Vec::new(), Place::Start, None::<Extent>, true);
    while has_more {
        has_more = transcoder.read_into(&mut text).await?;
        transcoder
            .assumption
            .take()
            .into_iter()
            .for_each(|it| feed.warn(it));
        text.extend((!has_more).then_some(b' '));
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            let Some(value) = &mut extent else {
                match place.after(byte).map_err(Stop::because)? {
                    Some(next) => {
                        (place, at, feed.next.line) =
                            (next, at + 1, feed.next.line + u64::from(byte == b'\n'))
                    }
                    None => extent = Some(Extent::default()),
                }
                continue;
            };
            let Some(length) = value.length_in(&text[at..]) else {
                break;
            };
            take(feed, &text[at..at + length]).await?;
            (at, extent) = (at + length, None);
            place = if matches!(place, Place::Start | Place::AmongValues) {
                Place::AmongValues
            } else {
                Place::AfterElement
            };
        }
        text.drain(..at);
        // Its spacing does not count, but that cannot be told before its end.
        let limit = feed.source.bounds.bytes;
        if text.len() > 2 * limit {
            return Err(Stop::because(
                Malformed::TooLong {
                    bytes: text.len(),
                    limit,
                }
                .to_string(),
            ));
        }
        feed.flush().await?;
    }
    match place {
        Place::Start | Place::Closed | Place::AmongValues if extent.is_none() => Ok(()),
        _ => Err(Stop::because(
            "it is cut short, or a bracket or quote that opens here is never closed",
        )),
    }
}

impl Place {
    /// `None` if a value starts with `byte`.
    fn after(self, byte: u8) -> Result<Option<Self>, &'static str> {
        Ok(Some(match (self, byte) {
            (_, b' ' | b'\t' | b'\r' | b'\n' | 0x1A) => self,
            (Self::Start, b'[') => Self::Opened,
            (Self::Opened | Self::AfterElement, b']') => Self::Closed,
            (Self::AfterElement, b',') => Self::AfterComma,
            (Self::AfterElement, _) => return Err("it is not valid JSON: expected `,` or `]`"),
            (Self::Closed, _) => {
                return Err(
                    "there is more after its list; if each line is a message, --format jsonl decides that",
                );
            }
            (_, b',' | b']' | b'}') => return Err("it is not valid JSON: expected a value"),
            _ => return Ok(None),
        }))
    }
}

impl Extent {
    /// `text` starts with the value.
    fn length_in(&mut self, text: &[u8]) -> Option<usize> {
        for (at, byte) in text
            .iter()
            .enumerate()
            .skip(std::mem::replace(&mut self.scanned, text.len()))
        {
            match (self.is_in_string, byte) {
                _ if std::mem::take(&mut self.is_escaped) => continue,
                (true, b'\\') => self.is_escaped = true,
                (_, b'"') => self.is_in_string ^= true,
                (true, _) => continue,
                (_, b'[' | b'{') => self.depth += 1,
                (_, b']' | b'}' | b',' | b' ' | b'\t' | b'\r' | b'\n') if self.depth == 0 => {
                    return Some(at);
                }
                (_, b']' | b'}') => self.depth -= 1,
                _ => continue,
            }
            if self.depth == 0 && !self.is_in_string {
                return Some(at + 1);
            }
        }
        None
    }
}

async fn take(feed: &mut Feed<'_>, value: &[u8]) -> Result<(), Stop> {
    let checked = check_utf8(value)
        .and_then(|_| check_json_syntax(value, feed.source.bounds).map_err(BadLine::because));
    match checked {
        Ok(()) => feed
            .batch()
            .push_with(|message| write_without_spacing(value, message)),
        Err(bad) => feed.reject("element", bad, value).await?,
    }
    feed.next.line += memchr::memchr_iter(b'\n', value).count() as u64;
    Ok(())
}

fn write_without_spacing(value: &[u8], message: &mut Vec<u8>) {
    let (mut is_in_string, mut is_escaped) = (false, false);
    message.extend(value.iter().filter(|byte| {
        is_in_string ^= **byte == b'"' && !is_escaped;
        is_escaped = **byte == b'\\' && !is_escaped;
        is_in_string || !byte.is_ascii_whitespace()
    }));
    message.push(b'\n');
}

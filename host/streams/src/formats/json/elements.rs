//! Cuts a JSON document into the elements of its list, or else into its values.

use std::io;

use ak_message::Malformed;

use crate::bytes::{Chunks, Transcoder, count_lines};
use crate::codec::ResumePoint;
use crate::spec::TextEncoding;

/// Where in the document the reader is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Syntax {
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

/// Cuts a document into its elements, or else its values.
pub struct Elements<C> {
    transcoder: Transcoder<C>,
    text: Vec<u8>,
    /// How much of `text` has been dealt with, and the line that this is in.
    at: usize,
    line: u64,
    syntax: Syntax,
    extent: Option<Extent>,
    has_more: bool,
    largest_message: usize,
}

impl<C: Chunks> Elements<C> {
    pub fn new(chunks: C, largest_message: usize, encoding: Option<TextEncoding>) -> Self {
        Self {
            transcoder: Transcoder::new(chunks, encoding.map(|it| it.0)),
            text: Vec::new(),
            at: 0,
            line: 1,
            syntax: Syntax::Start,
            extent: None,
            has_more: true,
            largest_message,
        }
    }

    /// The line that an error is about.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// What has been assumed about the encoding, once.
    pub(super) fn take_assumption(&mut self) -> Option<String> {
        self.transcoder.assumption.take()
    }

    /// The start of the element that has just been taken, given its line and length.
    pub(super) fn start_of_last(&self, line: u64, length: usize) -> ResumePoint {
        // The space that is added at the end is no part of the stream.
        let text_end = self.transcoder.offset() + u64::from(!self.has_more);
        ResumePoint {
            offset: text_end - (self.text.len() - self.at + length) as u64,
            line,
            charset: self.transcoder.charset(),
            is_in_list: self.syntax == Syntax::AfterElement,
            ..ResumePoint::default()
        }
    }

    /// Goes forward to an element, before anything has been read.
    pub(super) async fn skip_to(&mut self, point: &ResumePoint) -> io::Result<()> {
        self.line = point.line;
        self.syntax = match point.is_in_list {
            true => Syntax::AfterComma,
            false => Syntax::AmongValues,
        };
        (self
            .transcoder
            .skip_to(point.offset, point.charset, &mut self.text))
        .await
    }

    /// Reads a chunk, once [`Self::take`] has given all that it has. It is false at the end.
    pub async fn read(&mut self) -> io::Result<bool> {
        self.text.drain(..std::mem::take(&mut self.at));
        // Its spacing does not count, but that cannot be told before its end.
        let (bytes, limit) = (self.text.len(), self.largest_message);
        if bytes > 2 * limit {
            return Err(io::Error::other(
                Malformed::TooLong { bytes, limit }.to_string(),
            ));
        }
        if self.has_more {
            self.has_more = self.transcoder.read_into(&mut self.text).await?;
            self.text.extend((!self.has_more).then_some(b' '));
            return Ok(true);
        }
        match self.syntax {
            Syntax::Start | Syntax::Closed | Syntax::AmongValues if self.extent.is_none() => {
                Ok(false)
            }
            _ => Err(io::Error::other(
                "it is cut short, or a bracket or quote that opens here is never closed",
            )),
        }
    }

    /// The next element that has been read whole, as yet unchecked, with its first line.
    pub fn take(&mut self) -> io::Result<Option<(u64, &[u8])>> {
        while let Some(&byte) = self.text.get(self.at) {
            let Some(extent) = &mut self.extent else {
                match self.syntax.after(byte).map_err(io::Error::other)? {
                    Some(next) => {
                        (self.syntax, self.at) = (next, self.at + 1);
                        self.line += u64::from(byte == b'\n');
                    }
                    None => self.extent = Some(Extent::default()),
                }
                continue;
            };
            let Some(length) = extent.length_in(&self.text[self.at..]) else {
                break;
            };
            let (line, value) = (self.line, &self.text[self.at..][..length]);
            (self.at, self.extent) = (self.at + length, None);
            self.line += count_lines(value);
            self.syntax = match self.syntax {
                Syntax::Start | Syntax::AmongValues => Syntax::AmongValues,
                _ => Syntax::AfterElement,
            };
            return Ok(Some((line, value)));
        }
        Ok(None)
    }
}

impl Syntax {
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

//! Cuts a stream into blocks of whole lines.

use std::io;

use super::Chunks;
use super::transcode::Transcoder;
use crate::TextEncoding;

/// Room for what a line holds beside its message, such as a byte-order mark and its ending.
const LINE_SLACK: usize = 64;

pub enum Block<'a> {
    /// One or more lines of UTF-8, as yet unchecked. Each ends in a line feed.
    Lines(&'a [u8]),
    /// The start of a line that is too long to hold. The rest of it is skipped.
    Overlong(&'a [u8]),
}

/// The text of a stream, whatever its byte-order mark and line ends.
pub struct Blocks<C> {
    transcoder: Transcoder<C>,
    text: Vec<u8>,
    longest_line: usize,
    /// Whether what comes next is the rest of an overlong line.
    is_skipping: bool,
    /// How much of `text` has been given out.
    given: usize,
    /// Whether lines end in a carriage return alone, once that is known.
    ends_in_return: Option<bool>,
    /// How the stream ended, to be told once the lines before that are out.
    end: Option<io::Result<()>>,
}

impl<C: Chunks> Blocks<C> {
    pub fn new(chunks: C, largest_message: usize) -> Self {
        Self::with_encoding(chunks, largest_message, None)
    }

    pub(super) fn with_encoding(
        chunks: C,
        largest_message: usize,
        encoding: Option<TextEncoding>,
    ) -> Self {
        Self {
            transcoder: Transcoder::new(chunks, encoding.map(|it| it.0)),
            text: Vec::new(),
            longest_line: largest_message + LINE_SLACK,
            is_skipping: false,
            given: 0,
            ends_in_return: None,
            end: None,
        }
    }

    /// What has been assumed about the encoding, once.
    pub(super) fn take_assumption(&mut self) -> Option<String> {
        self.transcoder.assumption.take()
    }

    pub async fn next(&mut self) -> io::Result<Option<Block<'_>>> {
        self.text.drain(..std::mem::take(&mut self.given));
        while self.given == 0 {
            if let Some(end) = self.end.replace(Ok(())) {
                return end.map(|()| None);
            }
            self.end = None;
            let old = self.text.len();
            match self.transcoder.read_into(&mut self.text).await {
                Ok(true) => {}
                Ok(false) => {
                    self.text.extend((!self.text.is_empty()).then_some(b'\n'));
                    self.end = Some(Ok(()));
                }
                Err(error) => self.end = Some(Err(error)),
            }
            let fresh = self.mend_line_ends(old);
            if self.is_skipping {
                self.skip_rest_of_line();
            }
            self.given =
                memchr::memrchr(b'\n', &self.text[fresh..]).map_or(0, |last| fresh + last + 1);
            if self.given == 0 && self.text.len() > self.longest_line {
                (self.given, self.is_skipping) = (self.text.len(), true);
                return Ok(Some(Block::Overlong(&self.text)));
            }
        }
        Ok(Some(Block::Lines(&self.text[..self.given])))
    }

    fn skip_rest_of_line(&mut self) {
        let end = memchr::memchr(b'\n', &self.text);
        self.text
            .drain(..end.map_or(self.text.len(), |end| end + 1));
        self.is_skipping = end.is_none();
    }

    /// A file whose first block has carriage returns and no line feed has classic Mac line
    /// ends. Returns where a new line feed may be.
    fn mend_line_ends(&mut self, old: usize) -> usize {
        let from = old.saturating_sub(1);
        let is_last = self.end.is_some();
        let fresh = &mut self.text[from..];
        if self.ends_in_return.is_none() {
            let has_inner_return = fresh
                .split_last()
                .is_some_and(|(_, rest)| rest.contains(&b'\r'));
            self.ends_in_return = if fresh.contains(&b'\n') {
                Some(false)
            } else {
                has_inner_return.then_some(true)
            };
        }
        if self.ends_in_return == Some(true) && !is_last {
            fresh
                .iter_mut()
                .filter(|byte| **byte == b'\r')
                .for_each(|byte| *byte = b'\n');
        }
        from
    }
}

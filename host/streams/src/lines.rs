//! Cuts a stream into blocks of whole lines.

use std::io::{self, Read};

use crate::transcode::Transcoder;

/// The host has to hold a line whole, so an input with no line ends must not fill its memory.
const LONGEST_LINE: usize = 64 << 20;

pub(crate) struct Blocks<R> {
    transcoder: Transcoder<R>,
    text: Vec<u8>,
    /// How much of `text` has been given out.
    given: usize,
    /// Whether lines end in a carriage return alone, once that is known.
    ends_in_return: Option<bool>,
    /// How the stream ended, to be told once the lines before that are out.
    end: Option<io::Result<()>>,
}

impl<R: Read> Blocks<R> {
    pub fn new(reader: R) -> Self {
        Self {
            transcoder: Transcoder::new(reader),
            text: Vec::new(),
            given: 0,
            ends_in_return: None,
            end: None,
        }
    }

    /// One or more lines of UTF-8, as yet unchecked. Each ends in a line feed.
    pub fn next(&mut self) -> io::Result<Option<&[u8]>> {
        self.text.drain(..std::mem::take(&mut self.given));
        while self.given == 0 {
            if let Some(end) = self.end.replace(Ok(())) {
                return end.map(|()| None);
            }
            self.end = None;
            let old = self.text.len();
            match self.transcoder.read_into(&mut self.text) {
                Ok(true) => {}
                Ok(false) => {
                    self.text.extend((!self.text.is_empty()).then_some(b'\n'));
                    self.end = Some(Ok(()));
                }
                Err(error) => self.end = Some(Err(error)),
            }
            let fresh = self.mend_line_ends(old);
            self.given =
                memchr::memrchr(b'\n', &self.text[fresh..]).map_or(0, |last| fresh + last + 1);
            if self.given == 0 && self.text.len() > LONGEST_LINE {
                return Err(io::Error::other(format!(
                    "a line is over {} MiB long",
                    LONGEST_LINE >> 20
                )));
            }
        }
        Ok(Some(&self.text[..self.given]))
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

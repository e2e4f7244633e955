//! Cuts a stream into blocks of whole lines.

use std::io;

use super::{Charset, Chunks, Transcoder};
use crate::spec::TextEncoding;

/// Room for what a line holds beside its message, such as a byte-order mark and its ending.
const LINE_SLACK: usize = 64;

pub struct LineBlock {
    /// One or more lines of UTF-8, as yet unchecked. Each ends in a line feed.
    pub text: Vec<u8>,
    /// If so, `text` is the start of a line that is too long to hold. The rest of it is skipped.
    pub is_overlong: bool,
    /// Where it starts in the stream's text.
    pub(crate) offset: u64,
}

/// The text of a stream, whatever its byte-order mark and line ends.
pub struct LineBlocks<C> {
    transcoder: Transcoder<C>,
    /// What has been read and not given out.
    text: Vec<u8>,
    /// How much of `text` is known to have no line feed.
    searched: usize,
    longest_line: usize,
    /// Whether what comes next is the rest of an overlong line.
    is_skipping: bool,
    /// Whether lines end in a carriage return alone, once that is known.
    ends_in_return: Option<bool>,
    /// How the stream ended, to be told once the lines before that are out.
    end: Option<io::Result<()>>,
}

impl<C: Chunks> LineBlocks<C> {
    pub fn new(chunks: C, largest_message: usize, encoding: Option<TextEncoding>) -> Self {
        Self {
            transcoder: Transcoder::new(chunks, encoding.map(|it| it.0)),
            text: Vec::new(),
            searched: 0,
            longest_line: largest_message + LINE_SLACK,
            is_skipping: false,
            ends_in_return: None,
            end: None,
        }
    }

    /// What has been assumed about the encoding, once.
    pub(crate) fn take_assumption(&mut self) -> Option<String> {
        self.transcoder.assumption.take()
    }

    pub(crate) fn charset(&self) -> Charset {
        self.transcoder.charset()
    }

    pub(crate) fn ends_in_return(&self) -> bool {
        self.ends_in_return == Some(true)
    }

    /// Goes forward to a line that has not been given out, as it was found before a checkpoint.
    pub(crate) async fn skip_to(
        &mut self,
        offset: u64,
        charset: Charset,
        ends_in_return: bool,
    ) -> io::Result<()> {
        (self.transcoder.skip_to(offset, charset, &mut self.text)).await?;
        (self.searched, self.ends_in_return) = (0, Some(ends_in_return));
        self.mend_line_ends(0);
        Ok(())
    }

    pub async fn next(&mut self) -> io::Result<Option<LineBlock>> {
        let mut has_read = false;
        loop {
            if self.is_skipping {
                self.skip_rest_of_line();
            }
            let offset = self.transcoder.offset() - self.text.len() as u64;
            if matches!(self.end, Some(Ok(()))) && !self.text.is_empty() {
                self.text.push(b'\n');
            }
            let last = memchr::memrchr(b'\n', &self.text[self.searched..]);
            let is_overlong = has_read && last.is_none() && self.text.len() > self.longest_line;
            if last.is_some() || is_overlong {
                let rest = last.map(|last| self.text.split_off(self.searched + last + 1));
                (self.searched, self.is_skipping) = (0, is_overlong);
                return Ok(Some(LineBlock {
                    text: std::mem::replace(&mut self.text, rest.unwrap_or_default()),
                    is_overlong,
                    offset,
                }));
            }
            if let Some(end) = &mut self.end {
                self.text.clear();
                self.searched = 0;
                return std::mem::replace(end, Ok(())).map(|()| None);
            }
            let old = self.text.len();
            match self.transcoder.read_into(&mut self.text).await {
                Ok(true) => {}
                last => self.end = Some(last.map(drop)),
            }
            (self.searched, has_read) = (self.mend_line_ends(old), true);
        }
    }

    fn skip_rest_of_line(&mut self) {
        let end = memchr::memchr(b'\n', &self.text);
        self.text
            .drain(..end.map_or(self.text.len(), |end| end + 1));
        (self.searched, self.is_skipping) = (0, end.is_none());
    }

    /// A file whose first block has carriage returns and no line feed has classic Mac line
    /// ends. Returns where a new line feed may be.
    fn mend_line_ends(&mut self, old: usize) -> usize {
        let from = old.saturating_sub(1);
        let is_last = self.end.is_some();
        let fresh = &mut self.text[from..];
        if self.ends_in_return.is_none() {
            self.ends_in_return = if is_last || fresh.contains(&b'\n') {
                Some(false)
            } else {
                let inner = fresh.split_last().map(|(_, rest)| rest);
                inner.is_some_and(|it| it.contains(&b'\r')).then_some(true)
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

pub(crate) fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

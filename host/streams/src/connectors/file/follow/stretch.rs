//! Reads the whole lines that have been added to a file.

use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::content::Content;
use crate::spec::TextEncoding;

/// A stretch is decoded on all the workers, and the next waits for that.
const STRETCH_BYTES: u64 = 4 << 20;

/// The lines of one file, whatever its encoding.
pub(super) struct Lines<'a> {
    content: &'a Content,
    /// It is set for UTF-16, which only the start of a file shows.
    pub encoding: Option<&'static Encoding>,
    line_end: &'static [u8],
}

impl<'a> Lines<'a> {
    pub fn of(content: &'a Content, chosen: Option<TextEncoding>) -> io::Result<Self> {
        let mut start = [0; 4];
        let length = content.file.read_at(&mut start, 0)?;
        let start = &start[..length];
        let marked = Encoding::for_bom(start).map(|it| it.0);
        let encoding = marked
            .or(chosen.map(|it| it.0))
            .or(ak_message::unmarked_utf16(start));
        let line_end: &[u8] = match encoding {
            Some(it) if it == UTF_16LE => b"\n\0",
            Some(it) if it == UTF_16BE => b"\0\n",
            _ => b"\n",
        };
        Ok(Self {
            content,
            encoding,
            line_end,
        })
    }

    /// Where the next stretch ends, if a line ends in that range.
    pub fn end_within(&self, Range { start: from, end }: Range<u64>) -> io::Result<Option<u64>> {
        let mut at = from;
        while at < end {
            let bytes = self.read(at, end.min(at + STRETCH_BYTES))?;
            let mut ends = self.ends(&bytes);
            // A line that is longer than a stretch ends one.
            match if at == from {
                ends.next_back()
            } else {
                ends.next()
            } {
                Some(end) => return Ok(Some(at + end as u64)),
                None => at += STRETCH_BYTES,
            }
        }
        Ok(None)
    }

    /// The lines from `start` to `end`. Of one that is too long, there is enough to show that.
    pub fn text(&self, start: u64, end: u64, longest_line: usize) -> io::Result<Vec<u8>> {
        let most = (longest_line as u64 + STRETCH_BYTES) * 2;
        let mut text = self.read(start, end.min(start + most))?;
        if end > start + most {
            text.extend(self.line_end);
        }
        Ok(text)
    }

    /// How many bytes the first `count` lines of `text` take.
    pub fn length_of(&self, text: &[u8], count: u64) -> usize {
        let last = count
            .checked_sub(1)
            .map(|last| self.ends(text).nth(last as usize));
        last.map_or(0, |end| end.unwrap_or(text.len()))
    }

    pub fn count(&self, text: &[u8]) -> u64 {
        self.ends(text).count() as u64
    }

    /// Truncation leaves a hole of zeros under a writer that does not append.
    pub fn without_hole<'t>(&self, text: &'t [u8]) -> &'t [u8] {
        let zeros = text.iter().take_while(|it| **it == 0).count();
        &text[zeros - zeros % self.line_end.len()..]
    }

    fn ends(&self, text: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
        let width = self.line_end.len();
        let starts = memchr::memchr_iter(b'\n', text).map(move |at| at - at % width);
        starts
            .filter(|at| text[*at..].starts_with(self.line_end))
            .map(move |at| at + width)
    }

    /// It gives less if the file has less.
    fn read(&self, start: u64, end: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; end.min(self.content.length()).saturating_sub(start) as usize];
        let mut filled = 0;
        while let more @ 1.. = self
            .content
            .file
            .read_at(&mut bytes[filled..], start + filled as u64)?
        {
            filled += more;
        }
        bytes.truncate(filled);
        Ok(bytes)
    }
}

//! Reads a table as far as its header, and then cuts it into blocks of whole rows.

use super::header::Header;
use super::quotes::whole_rows;
use super::rows::Rows;
use super::sniff::{SAMPLE_LINES, Sniffed};
use crate::bytes::{Chunks, count_lines};
use crate::codec::{Block, Framer, ResumePoint, Unreadable};
use crate::formats::lines::LineFramer;
use crate::spec::InputSpec;

pub(super) struct RowFramer<C> {
    lines: LineFramer<C>,
    delimiter: u8,
    largest_row: usize,
    /// Lines that have been read and not given out.
    held: Option<Block>,
    /// How much of those is known to be one row, which is still inside quotes.
    open_bytes: usize,
    /// Why there are no more lines after those.
    failure: Option<Unreadable>,
}

/// What the top of a table says about the rest.
pub(super) struct Head {
    pub header: Header,
    pub sniffed: Sniffed,
}

/// Fails as [`RowFramer::open`] would, unless that takes more than `chunks` has.
pub(in crate::formats) async fn check_start(
    chunks: impl Chunks,
    spec: &InputSpec,
) -> Result<(), Unreadable> {
    let mut framer = RowFramer::with_sample(chunks, spec).await;
    let sample = framer.held.take().unwrap_or_default().bytes;
    if let Some(failure) = framer.failure {
        return sample.first().map(drop).ok_or(failure);
    }
    let sniffed = Sniffed::of(&sample, spec.format, &spec.dialect).map_err(Unreadable::because)?;
    let mut rows = Rows::new(sniffed.delimiter, sniffed.first_line);
    let mut lines = skip_lines(&sample, &mut (sniffed.first_line - 1));
    let header = (rows.next(&mut lines)).map(|row| Header::of(&row, &spec.dialect));
    header.transpose().map(drop).map_err(Unreadable::because)
}

pub(super) fn never_closed(line: u64) -> Unreadable {
    Unreadable::because("a quote in this row is never closed").at(line)
}

impl<C: Chunks> RowFramer<C> {
    /// Gives `None` for a table that ends before its header.
    pub async fn open(
        chunks: C,
        spec: &InputSpec,
        warn: impl Fn(String),
    ) -> Result<Option<(Self, Head)>, Unreadable> {
        let mut framer = Self::with_sample(chunks, spec).await;
        let sample = framer.held.as_ref().map_or(&[][..], |it| &it.bytes);
        let sniffed = Sniffed::of(sample, spec.format, &spec.dialect);
        let sniffed = sniffed.map_err(Unreadable::because)?;
        if sniffed.has_title {
            let line = sniffed.first_line;
            warn(format!(
                "line {line} has been taken for its header; --header LINE decides that"
            ));
        }
        framer.delimiter = sniffed.delimiter;
        let header = framer.read_header(&sniffed, spec, warn).await?;
        Ok(header.map(|header| (framer, Head { header, sniffed })))
    }

    /// Reads and holds enough lines to sniff the table, if it has so many.
    async fn with_sample(chunks: C, spec: &InputSpec) -> Self {
        let dialect = &spec.dialect;
        let is_decided =
            dialect.delimiter.is_some() && (dialect.header.is_some() || dialect.columns.is_some());
        let mut wanted = match is_decided {
            true => 1,
            false => SAMPLE_LINES as u64 + dialect.header.unwrap_or(0).min(1000),
        };
        let mut framer = Self {
            lines: LineFramer::new(chunks, spec),
            delimiter: b',',
            largest_row: spec.bounds.bytes,
            held: None,
            open_bytes: 0,
            failure: None,
        };
        while wanted > 0 && framer.held_bytes().len() < spec.bounds.bytes {
            let before = framer.held_bytes().len();
            match framer.read_more().await {
                Ok(true) => wanted -= count_lines(&framer.held_bytes()[before..]).min(wanted),
                Ok(false) => break,
                Err(failure) => (framer.failure, wanted) = (Some(failure), 0),
            }
        }
        framer
    }

    async fn read_header(
        &mut self,
        sniffed: &Sniffed,
        spec: &InputSpec,
        warn: impl Fn(String),
    ) -> Result<Option<Header>, Unreadable> {
        let given = (spec.dialect.columns.as_ref()).filter(|_| spec.dialect.header.is_none());
        let given = given.map(|names| Header::given(names).map_err(Unreadable::because));
        let mut header = given.transpose()?;
        let mut rows = Rows::new(sniffed.delimiter, sniffed.first_line);
        let mut lines_to_skip = sniffed.first_line - 1;
        loop {
            let mut rest = skip_lines(self.held_bytes(), &mut lines_to_skip);
            if header.is_none()
                && let Some(row) = rows.next(&mut rest)
            {
                let unfit = |why| Unreadable::because(why).at(row.line);
                header = Some(Header::of(&row, &spec.dialect).map_err(unfit)?);
            }
            let used = self.held_bytes().len() - rest.len();
            let assumptions = self.take_held(used).map(|it| it.assumptions);
            assumptions.into_iter().flatten().for_each(&warn);
            if header.is_some() && lines_to_skip == 0 {
                return Ok(header);
            }
            let open_row = rows.unfinished();
            let is_too_long = open_row.is_some_and(|(_, bytes)| bytes > self.largest_row);
            if is_too_long || !self.read_more().await? {
                return open_row.map_or(Ok(None), |(line, _)| Err(never_closed(line)));
            }
        }
    }

    fn held_bytes(&self) -> &[u8] {
        self.held.as_ref().map_or(&[], |it| &it.bytes)
    }

    /// Returns whether there was more.
    async fn read_more(&mut self) -> Result<bool, Unreadable> {
        self.failure.take().map_or(Ok(()), Err)?;
        // A table's errors name the last row that was read.
        let read = self.lines.next().await.map_err(|why| why.error)?;
        match (read, &mut self.held) {
            (None, _) => return Ok(false),
            (Some(more), _) if more.is_overlong => {
                return Err(Unreadable::because(
                    "a line after this is longer than a message may be; --message-size raises that",
                ));
            }
            (Some(more), None) => self.held = Some(more),
            (Some(more), Some(held)) => {
                held.bytes.extend_from_slice(&more.bytes);
                held.assumptions.extend(more.assumptions);
                held.start.charset = more.start.charset;
            }
        }
        Ok(true)
    }

    /// Splits off the first `length` bytes of the lines that are held.
    fn take_held(&mut self, length: usize) -> Option<Block> {
        let mut front = self.held.take()?;
        if length < front.bytes.len() {
            let bytes = front.bytes.split_off(length);
            let start = ResumePoint {
                offset: front.start.offset + length as u64,
                line: front.start.line + count_lines(&front.bytes),
                ..front.start.clone()
            };
            self.held = Some(Block {
                bytes,
                start,
                ..Block::default()
            });
        }
        Some(front)
    }
}

impl<C: Chunks> Framer for RowFramer<C> {
    async fn skip_to(&mut self, point: &ResumePoint) -> Result<(), Unreadable> {
        let start = self.held.as_ref().map_or(0, |it| it.start.offset);
        let ahead = point.offset.saturating_sub(start);
        if ahead < self.held_bytes().len() as u64 {
            self.take_held(ahead as usize);
            return Ok(());
        }
        self.held = None;
        self.lines.skip_to(point).await
    }

    /// A row whose quotes are never closed is given out too, for the decoder to report.
    async fn next(&mut self) -> Result<Option<Block>, Unreadable> {
        loop {
            let (held, open) = (self.held_bytes().len(), self.open_bytes);
            let whole = whole_rows(&self.held_bytes()[open..], self.delimiter, open > 0);
            if whole > 0 {
                self.open_bytes = held - open - whole;
                return Ok(self.take_held(open + whole));
            }
            self.open_bytes = held;
            if held > self.largest_row || !self.read_more().await? {
                self.open_bytes = 0;
                return Ok(self.held.take());
            }
        }
    }
}

fn skip_lines<'a>(mut lines: &'a [u8], count: &mut u64) -> &'a [u8] {
    while let Some(end) = memchr::memchr(b'\n', lines).filter(|_| *count > 0) {
        (lines, *count) = (&lines[end + 1..], *count - 1);
    }
    lines
}

//! Reads a table as far as its header, and then cuts it into blocks of whole rows.

use super::layout::{Head, LOOKAHEAD_BYTES, Layout, Top};
use super::quotes::whole_rows;
use super::rows::{Quoting, Syntax, next_line};
use super::sniff::SAMPLE_ROWS;
use super::titles::Comments;
use crate::bytes::{Chunks, count_lines};
use crate::codec::{Block, Framer, Part, ResumePoint, Unreadable};
use crate::formats::lines::LineFramer;
use crate::spec::InputSpec;

/// A longer row is looked at again only when it has grown by a quarter, to keep the cost linear.
const SHORT_BYTES: usize = 1 << 20;

pub(super) struct RowFramer<C> {
    lines: LineFramer<C>,
    syntax: Syntax,
    width: usize,
    largest_row: usize,
    is_growing: bool,
    /// Lines that have been read and not given out.
    held: Option<Block>,
    /// How the lines ended after those, once they have.
    end: Option<Result<(), Unreadable>>,
}

/// Fails as [`RowFramer::read_head`] would, unless that takes more than `chunks` has.
pub(in crate::formats) async fn check_start(
    chunks: impl Chunks,
    spec: &InputSpec,
    part: &Part,
) -> Result<(), Unreadable> {
    let mut framer = RowFramer::new(chunks, spec, part);
    let head = framer.read_head(spec, part).await;
    match framer.end {
        Some(Err(_)) if framer.held.is_some() => Ok(()),
        _ => head.map(drop),
    }
}

impl<C: Chunks> RowFramer<C> {
    pub fn new(chunks: C, spec: &InputSpec, part: &Part) -> Self {
        Self {
            lines: LineFramer::new(chunks, spec, part.line),
            syntax: Syntax {
                delimiter: b',',
                quoting: Quoting::None,
            },
            width: 0,
            largest_row: spec.bounds.bytes,
            is_growing: part.is_growing,
            held: None,
            end: None,
        }
    }

    pub fn follow(&mut self, layout: &Layout) {
        (self.syntax, self.width) = (layout.syntax, layout.header.names.len());
    }

    /// Gives `None` for a table that ends before its header, or a growing one that has no row yet.
    pub async fn read_head(
        &mut self,
        spec: &InputSpec,
        part: &Part,
    ) -> Result<Option<Head>, Unreadable> {
        let dialect = &spec.dialect;
        let is_told = dialect.header.is_some() || dialect.columns.is_some();
        let wanted_rows = match is_told && dialect.delimiter.is_some() && !part.is_prompt {
            true => 1,
            false => SAMPLE_ROWS,
        };
        let mut assumptions = self.skip_to_line(dialect.header.unwrap_or(0)).await;
        self.read_lines(wanted_rows, dialect.header, is_told).await;
        loop {
            let (held, has_ended) = (self.held_bytes().len(), self.end.is_some());
            let top = Top {
                text: self.held_bytes(),
                line: self.held_line(),
                is_whole: has_ended && !self.is_growing || held > self.largest_row,
                wanted_rows,
            };
            let is_last = has_ended || top.is_whole;
            let wanted_bytes = match Head::of(&top, spec, part) {
                // A few lines of a growing table may mislead.
                Err(_) if self.is_growing && count_lines(top.text) < 3 => return Ok(None),
                Err(why) => return Err(why),
                Ok(None) if is_last => return self.end.take().unwrap_or(Ok(())).map(|()| None),
                Ok(Some(head)) if head.lacks_rows && self.is_growing && is_last => return Ok(None),
                Ok(Some(head))
                    if head.has_open_columns
                        && part.is_prompt
                        && held < LOOKAHEAD_BYTES
                        && !is_last =>
                {
                    LOOKAHEAD_BYTES
                }
                Ok(Some(mut head)) if is_last || !head.lacks_rows => {
                    assumptions.extend(
                        self.take_held(head.body)
                            .into_iter()
                            .flat_map(|it| it.assumptions),
                    );
                    head.warnings.splice(..0, assumptions);
                    self.follow(&head.layout);
                    return Ok(Some(head));
                }
                Ok(_) => grown(held),
            };
            while self.held_bytes().len() < wanted_bytes && self.read_more().await {}
        }
    }

    /// Drops what lies far above `line`. Returns what has been assumed of that.
    async fn skip_to_line(&mut self, line: u64) -> Vec<String> {
        let mut assumptions = Vec::new();
        while line > SAMPLE_ROWS as u64 && self.read_more().await {
            if self.held_line() + count_lines(self.held_bytes()) > line {
                break;
            }
            assumptions.extend(self.held.take().into_iter().flat_map(|it| it.assumptions));
        }
        assumptions
    }

    /// Reads until it holds a header and so many lines below, which takes passing any comments.
    /// Blank lines do not count, or the sample would depend on how the bytes of a pipe arrive.
    async fn read_lines(&mut self, rows: usize, header: Option<u64>, is_told: bool) {
        let wanted = rows + usize::from(!is_told || header.is_some());
        let (mut comments_end, mut at, mut passed, mut filled) = (0, 0, 0, 0);
        while self.held_bytes().len() < self.largest_row {
            let text = self.held_bytes();
            let above = header.map_or(0, |it| it.saturating_sub(self.held_line()));
            if !is_told {
                comments_end = Comments::of(text, (comments_end, 0)).end.0;
                at = at.max(comments_end);
            }
            while at < text.len() && filled < wanted {
                let line = &text[at..next_line(text, at)];
                let is_filled = line.iter().any(|it| !b" \t\r\n,;|\"".contains(it));
                filled += usize::from(is_filled && passed >= above);
                (at, passed) = (at + line.len(), passed + 1);
            }
            if filled == wanted || !self.read_more().await {
                return;
            }
        }
    }

    fn held_bytes(&self) -> &[u8] {
        self.held.as_ref().map_or(&[], |it| &it.bytes)
    }

    fn held_line(&self) -> u64 {
        self.held.as_ref().map_or(1, |it| it.start.line)
    }

    /// Returns whether there was more.
    async fn read_more(&mut self) -> bool {
        if self.end.is_some() {
            return false;
        }
        match (self.lines.next().await, &mut self.held) {
            // A table's errors name the last row that was read.
            (Err(why), _) => self.end = Some(Err(why.error.into())),
            (Ok(None), _) => self.end = Some(Ok(())),
            (Ok(Some(more)), _) if more.is_overlong => {
                self.end = Some(Err(Unreadable::because(
                    "a line after this is longer than a message may be; --message-size raises that",
                )));
            }
            (Ok(Some(more)), None) => self.held = Some(more),
            (Ok(Some(more)), Some(held)) => {
                held.bytes.extend_from_slice(&more.bytes);
                held.assumptions.extend(more.assumptions);
                held.start.charset = more.start.charset;
            }
        }
        self.end.is_none()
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

fn grown(bytes: usize) -> usize {
    bytes + if bytes > SHORT_BYTES { bytes / 4 } else { 1 }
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
            let held = self.held_bytes().len();
            match whole_rows(self.held_bytes(), self.syntax, self.width) {
                0 if held > self.largest_row => return Ok(self.held.take()),
                0 if self.end.is_none() => {
                    while self.held_bytes().len() < grown(held) && self.read_more().await {}
                }
                0 if held == 0 => return self.end.replace(Ok(())).unwrap_or(Ok(())).map(|()| None),
                0 => {
                    let is_unfinished = self.is_growing;
                    return Ok(self.held.take().map(|rest| Block {
                        is_unfinished,
                        ..rest
                    }));
                }
                whole => return Ok(self.take_held(whole)),
            }
        }
    }
}

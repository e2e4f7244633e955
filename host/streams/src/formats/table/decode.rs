//! Turns a block of rows into records.
//!
//! Three things carry over from block to block: the decimal mark, if the first rows left it open,
//! the order of the columns, if a later header has changed that, and which columns have both
//! numbers and text.

use std::any::Any;
use std::sync::Arc;

use ak_message::ProjectedSource;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::cells::{Content, DecimalMark};
use super::layout::Layout;
use super::mixture::Mixture;
use super::number::Shape;
use super::plain::{PlainRow, PlainRows};
use super::quotes::{self, is_whole_by_line};
use super::record::{Source, Table};
use super::repeats::Repeat;
use super::rows::{Cell, Quoting, Row, is_blank, next_line};
use super::{BACKSLASHES, BAD_QUOTE};
use crate::bytes::count_lines;
use crate::codec::{
    BadRecord, Block, Cursor, DecodeContext, Decoded, Decoder, Unreadable, check_utf8,
};

pub(super) struct RowDecoder {
    table: Arc<Table>,
    /// The columns that the network reads, if the others are left undecoded, and a hash of the layout.
    kept: Option<(Arc<[usize]>, u64)>,
    learnt: Learnt,
    /// The decimal mark and the order that this fork began with.
    first: (DecimalMark, Arc<[usize]>),
    /// What a checkpoint has of it, until that changes.
    saved: Option<Bytes>,
}

/// What the rows so far have shown.
struct Learnt {
    decimal: DecimalMark,
    /// The place of each column's cell. It is empty while that is as in the first header.
    order: Arc<[usize]>,
    /// One for each column, once there has been a row.
    mixtures: Vec<Mixture>,
}

/// It is part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
struct Saved<L, M> {
    decimal: DecimalMark,
    mixtures: M,
    #[serde(default)]
    order: Vec<usize>,
    layout: Option<L>,
}

/// What all the rows of one job share.
struct Job<'a> {
    text: &'a [u8],
    ends_in_return: bool,
    /// What a projected message starts with, and how large it may be.
    projection: Option<(String, usize)>,
}

fn read_saved(saved: &[u8]) -> Result<Saved<Layout, Vec<Mixture>>, Unreadable> {
    let is_sound = |it: &Saved<Layout, _>| {
        let width = |layout: &Layout| layout.header.names.len();
        (it.layout.as_ref()).is_none_or(|it| it.rules.len() == width(it) && it.present <= width(it))
    };
    let saved = minicbor_serde::from_slice(saved).ok().filter(is_sound);
    saved.ok_or_else(|| Unreadable::because("what the checkpoint has of its columns is damaged"))
}

impl RowDecoder {
    pub fn new(layout: Layout, decimal: DecimalMark, context: &DecodeContext) -> Self {
        let table = Table::new(layout, context);
        let (projection, added) = (context.projection.as_ref(), context.spec.meta.as_ref());
        let kept = projection.and_then(|it| table.kept_by(it, added));
        let hash =
            || XxHash3_64::oneshot(&minicbor_serde::to_vec(&table.layout).unwrap_or_default());
        let kept = kept.map(|kept| (Arc::from(kept), hash()));
        Self::knowing(Arc::new(table), kept, (decimal, Arc::default()))
    }

    /// For the lines that have been added to a table since `saved`.
    pub fn going_on(saved: &[u8], context: &DecodeContext) -> Result<Option<Self>, Unreadable> {
        let Saved {
            layout, decimal, ..
        } = read_saved(saved)?;
        let mut decoder = layout.map(|layout| Self::new(layout, decimal, context));
        (decoder.iter_mut()).try_for_each(|it| it.restore(saved))?;
        Ok(decoder)
    }

    pub fn layout(&self) -> &Layout {
        &self.table.layout
    }

    fn knowing(
        table: Arc<Table>,
        kept: Option<(Arc<[usize]>, u64)>,
        first: (DecimalMark, Arc<[usize]>),
    ) -> Self {
        Self {
            table,
            kept,
            learnt: Learnt {
                decimal: first.0,
                order: first.1.clone(),
                mixtures: Vec::new(),
            },
            first,
            saved: None,
        }
    }

    /// While the decimal mark is open, any cell may settle it or be at fault, so none is skipped.
    fn begin_projecting(&self, context: &DecodeContext) -> Option<(String, usize)> {
        let ((kept, hash), projection) = self.kept.as_ref().zip(context.projection.as_deref())?;
        let (table, decimal) = (self.table.clone(), self.first.0);
        let mark = match decimal {
            DecimalMark::Open => return None,
            DecimalMark::Presumed => 2,
            DecimalMark::Known(mark) => mark as u64,
        };
        let opening = projection.begin(ProjectedSource {
            key: hash ^ mark,
            kept: kept.len(),
            held_bytes: 4096 + 8 * table.overhead,
            restore: move |row: &[u8]| table.restore(row, decimal),
        })?;
        Some((opening, projection.most_bytes))
    }

    /// Decodes rows from `at` on, for as long as they are plain.
    fn decode_plain(
        &mut self,
        job: &Job<'_>,
        at: &mut Cursor,
        cells: &mut [Cell],
        out: &mut Decoded,
    ) {
        let (table, text) = (&*self.table, job.text);
        let (syntax, width) = (table.layout.syntax, cells.len());
        let mut rows = PlainRows::new(text, syntax, at.at);
        let is_filled = |cell: &Cell| cell.start < cell.end && text[cell.start] > b' ';
        let is_plain = |row: &PlainRow, whole: &[u8]| match syntax.quoting {
            _ if !row.has_quotes => true,
            Quoting::Unseen => false,
            Quoting::Backslash | Quoting::Sheet => !row.has_escapes,
            _ => row.lines == 1 || !is_whole_by_line(syntax, width, whole),
        };
        while !out.is_full()
            && let Some(row) = rows.cut(at.at, cells)
            && let whole = &text[at.at..row.end]
            && cells.iter().any(is_filled)
            && is_plain(&row, whole)
            && !table.repeats.may_be(text, cells)
        {
            let line = at.line;
            table.unspace(text, cells);
            let source = self.learnt.source(job, cells, line);
            let projection = job.projection.as_ref().zip(self.kept.as_ref());
            push(out, line, whole, |message| match projection {
                Some(((opening, most), (kept, _)))
                    if table.can_project(&row, whole.len(), *most) =>
                {
                    table.write_projected((opening, kept, whole), source, message)
                }
                _ => table.write_whole(source, message),
            });
            (at.at, at.line) = (row.next, line + row.lines);
        }
    }

    /// Decodes the row at `at`, whatever it is, and returns where the next one starts.
    fn decode_any(
        &mut self,
        job: &Job<'_>,
        at: Cursor,
        cells: &mut Vec<Cell>,
        out: &mut Decoded,
    ) -> usize {
        let (table, text) = (self.table.clone(), job.text);
        let (syntax, width) = (table.layout.syntax, table.columns.len());
        let mut row = quotes::cut(syntax, width, (text, at.at), cells);
        if syntax.quoting == Quoting::Unseen && row.quoting == Quoting::None {
            // A row of names has quotes so as not to pass for a header.
            let (mut names, line) = (Vec::new(), &text[..row.next]);
            let quoted = syntax.quoted(Quoting::Double).cut(line, at.at, &mut names);
            if quoted.bad_quote.is_none() && table.repeats.has_only_names(text, &names) {
                (row, *cells) = (quoted, names);
            }
        }
        let whole = &text[at.at..row.end];
        if row.bad_quote.is_some() && row.quoting != Quoting::None {
            out.reject("row", BadRecord::because(BAD_QUOTE), at.line, whole);
            return row.next;
        }
        let second_line = next_line(text, at.at);
        if second_line < row.end && self.has_swallowed(&row, (text, second_line), cells) {
            out.reject(
                "row",
                BadRecord::because(BAD_QUOTE),
                at.line,
                &text[at.at..second_line],
            );
            return second_line;
        }
        if second_line < row.end && self.may_have_swallowed(whole) {
            out.warn(format!(
                "the quotes that open on line {} take in lines that look like rows; --quote none reads quotes as text",
                at.line
            ));
        }
        match (syntax.quoting, row.quoting) {
            (Quoting::Presumed, Quoting::Backslash) => out.warn(BACKSLASHES.to_owned()),
            (Quoting::Unseen, Quoting::Double) => out.warn(
                "some of its cells are quoted as a spreadsheet does it, and have been read so; --quote decides that".to_owned(),
            ),
            _ => {}
        }
        // That is how a row of nothing but `null` is written.
        let is_nulls = cells.iter().all(|it| it.is_quoted && it.is_empty())
            && (width == 1 || table.layout.quotes_sparingly || !table.layout.quotes_names);
        if is_nulls {
            cells.fill(Cell::default());
        } else if is_blank(text, cells) || self.takes_header(text, cells, at.line, out) {
            return row.next;
        }
        table.unspace(text, cells);
        push(out, at.line, whole, |message| {
            table.check_width(cells)?;
            check_utf8(whole)?;
            let place = |column| self.learnt.order.get(column).copied().unwrap_or(column);
            let cell = |column| cells.get(place(column)).copied().unwrap_or_default();
            let cells = Vec::from_iter((0..width).map(cell));
            table.write_whole(self.learnt.source(job, &cells, at.line), message)
        });
        row.next
    }

    /// Whether a row of several lines fits no table, and its second line is a row by itself.
    fn has_swallowed(
        &self,
        row: &Row,
        (text, second_line): (&[u8], usize),
        cells: &[Cell],
    ) -> bool {
        let (syntax, width) = (self.table.layout.syntax, self.table.columns.len());
        width > 1
            && self.table.check_width(cells).is_err()
            && syntax.literal_width(&text[..row.end], second_line) == width
    }

    /// Two stray quotes make a row that is well formed, so only its contents can give it away.
    fn may_have_swallowed(&self, whole: &[u8]) -> bool {
        let Layout { syntax, rules, .. } = &self.table.layout;
        let mut cells = Vec::new();
        (syntax.quoted(Quoting::None)).cut(whole, next_line(whole, 0), &mut cells);
        let mut numbers = cells
            .iter()
            .zip(rules)
            .filter(|it| it.1.content == Content::Numbers);
        is_whole_by_line(*syntax, rules.len(), whole)
            && numbers.all(|(cell, _)| Shape::of(cell.trimmed(whole)).is_some())
    }

    /// Returns whether the row is a header that has come again.
    fn takes_header(&mut self, text: &[u8], cells: &[Cell], line: u64, out: &mut Decoded) -> bool {
        let (table, repeats) = (&self.table, &self.table.repeats);
        let repeat = repeats
            .may_be(text, cells)
            .then(|| repeats.of(text, cells, table, &self.learnt.order));
        match repeat.flatten() {
            None => return false,
            Some(Repeat::Doubtful) => {
                out.warn("its one column has its own name among its values, and that has been kept as a row; --in with a glob reads each file's header".to_owned());
                return false;
            }
            Some(Repeat::Foreign) => {
                let why = "this is the header of a table with other columns; --in with a glob reads each file with its own";
                out.failure = Some(Unreadable::because(why).at(line));
            }
            Some(Repeat::Header(order)) => {
                out.warn("its header comes again among the rows, and is no data there".to_owned());
                out.pass_over();
                let is_first = order.iter().copied().eq(0..order.len());
                self.learnt.order = if is_first {
                    Arc::default()
                } else {
                    order.into()
                };
            }
        }
        true
    }
}

impl Learnt {
    #[inline]
    fn source<'a>(&'a mut self, job: &Job<'a>, cells: &'a [Cell], line: u64) -> Source<'a> {
        Source {
            text: job.text,
            cells,
            line,
            ends_in_return: job.ends_in_return,
            decimal: &mut self.decimal,
            mixtures: &mut self.mixtures,
        }
    }
}

/// Adds the message that `write` appends, or else the fault of the row that is written as `text`.
#[inline(always)]
fn push(
    out: &mut Decoded,
    line: u64,
    text: &[u8],
    write: impl FnOnce(&mut Vec<u8>) -> Result<(), BadRecord>,
) {
    let bounds = out.context.spec.bounds;
    let written = out.batch_at(line).try_push_with(|message| {
        let start = message.len();
        write(message)?;
        (bounds.check_size(message.len() - start - 1)).map_err(BadRecord::because)
    });
    if let Err(bad) = written {
        out.reject("row", bad, line, text);
    }
    out.last_line = Some(line);
}

impl Decoder for RowDecoder {
    fn fork(&self) -> Box<dyn Decoder> {
        let first = (self.learnt.decimal, self.learnt.order.clone());
        Box::new(Self::knowing(self.table.clone(), self.kept.clone(), first))
    }

    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor> {
        let (text, width, mut at) = (&block.bytes[..], self.table.columns.len(), from);
        let is_utf8 = simdutf8::basic::from_utf8(&text[from.at..]).is_ok();
        let job = Job {
            text,
            ends_in_return: block.start.ends_in_return,
            projection: self.begin_projecting(&out.context),
        };
        let (mut plain_cells, mut cells) = (vec![Cell::default(); width], Vec::new());
        self.learnt.mixtures.resize_with(width, Mixture::default);
        out.expect(3 * (text.len() - from.at));
        while at.at < text.len() && !out.is_full() && out.failure.is_none() {
            if is_utf8 && self.learnt.order.is_empty() {
                self.decode_plain(&job, &mut at, &mut plain_cells, out);
            }
            if at.at < text.len() && !out.is_full() {
                let next = self.decode_any(&job, at, &mut cells, out);
                at.line += count_lines(&text[at.at..next]);
                at.at = next;
            }
        }
        (at.at < text.len()).then_some(at)
    }

    fn join(&mut self, fork: Box<dyn Decoder>, out: &mut Decoded) -> bool {
        let fork = (fork as Box<dyn Any>).downcast::<Self>();
        let (fork, learnt) = (fork.expect("it is a fork of this"), &mut self.learnt);
        if fork.first != (learnt.decimal, learnt.order.clone()) {
            return false;
        }
        (learnt.decimal, learnt.order) = (fork.learnt.decimal, fork.learnt.order);
        let mut has_changed = fork.first != (learnt.decimal, learnt.order.clone());
        (learnt.mixtures).resize_with(self.table.columns.len(), Mixture::default);
        let found = fork.learnt.mixtures.into_iter().zip(self.table.names());
        for (mixture, (later, name)) in learnt.mixtures.iter_mut().zip(found) {
            out.warnings
                .extend(later.guesses.iter().map(|it| it.explain(name)));
            has_changed |= mixture.add(later);
            out.warnings.extend(mixture.take_warning(name));
        }
        self.saved.take_if(|_| has_changed);
        true
    }

    fn save(&mut self) -> Option<Bytes> {
        if self.saved.is_none() {
            let saved = Saved {
                decimal: self.learnt.decimal,
                mixtures: &self.learnt.mixtures,
                order: self.learnt.order.to_vec(),
                layout: Some(&self.table.layout),
            };
            self.saved = minicbor_serde::to_vec(&saved).ok().map(Bytes::from);
        }
        self.saved.clone()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), Unreadable> {
        let saved = read_saved(saved)?;
        self.learnt = Learnt {
            decimal: saved.decimal,
            order: saved.order.into(),
            mixtures: saved.mixtures,
        };
        Ok(())
    }
}

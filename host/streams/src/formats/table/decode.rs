//! Turns a block of rows into records.
//!
//! Two things carry over from block to block: the decimal mark, if the first rows left it open,
//! and which columns have both numbers and text.

use std::sync::Arc;

use ak_message::Projection;
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::cells::DecimalMark;
use super::frame::never_closed;
use super::header::Header;
use super::mixture::Mixture;
use super::plain::{Cell, PlainRows, Spelling};
use super::record::{Source, Table};
use super::rows::{Row, Rows};
use super::sniff::Sniffed;
use crate::bytes::count_lines;
use crate::codec::{
    BadRecord, Block, Cursor, DecodeContext, Decoded, Decoder, Unreadable, check_utf8,
};

/// About columns that have both numbers and text.
const MOST_WARNINGS: usize = 100;

pub(super) struct RowDecoder {
    table: Arc<Table>,
    /// The columns that the network reads, if the others are left undecoded.
    kept: Option<Arc<[usize]>>,
    learnt: Learnt,
    /// The decimal mark that this fork began with.
    first_decimal: DecimalMark,
    /// `learnt` as a checkpoint has it, once it has changed.
    saved: Option<Bytes>,
}

/// What the rows so far have shown. It is part of the format of checkpoints.
#[derive(Serialize, Deserialize)]
struct Learnt {
    decimal: DecimalMark,
    /// One for each column, once there has been a row.
    mixtures: Vec<Mixture>,
    warnings: usize,
}

impl Learnt {
    fn new(decimal: DecimalMark) -> Self {
        Self {
            decimal,
            mixtures: Vec::new(),
            warnings: 0,
        }
    }

    #[inline]
    fn source<'a>(&'a mut self, text: &'a [u8], cells: &'a [Cell], line: u64) -> Source<'a> {
        Source {
            text,
            cells,
            line,
            decimal: &mut self.decimal,
            mixtures: &mut self.mixtures,
        }
    }
}

impl RowDecoder {
    pub fn new(header: Header, sniffed: &Sniffed, context: &DecodeContext) -> Self {
        let table = Table::new(header, sniffed.delimiter, context.schema.as_ref());
        let kept = context.projection.as_ref().and_then(|it| table.kept_by(it));
        Self::knowing(Arc::new(table), kept.map(Arc::from), sniffed.decimal)
    }

    fn knowing(table: Arc<Table>, kept: Option<Arc<[usize]>>, decimal: DecimalMark) -> Self {
        Self {
            table,
            kept,
            learnt: Learnt::new(decimal),
            first_decimal: decimal,
            saved: None,
        }
    }

    /// While the decimal mark is open, any cell may settle it or be at fault, so none is skipped.
    fn begin_projecting<'a>(&self, context: &'a DecodeContext) -> Option<&'a Projection> {
        let (kept, projection) = self.kept.as_ref().zip(context.projection.as_deref())?;
        let (table, decimal) = (self.table.clone(), self.first_decimal);
        (decimal != DecimalMark::Open).then_some(())?;
        projection.begin(kept.len(), move |row| table.restore(row, decimal));
        Some(projection)
    }

    /// Decodes rows from `at` on, for as long as they are plain.
    fn decode_plain(
        &mut self,
        text: &[u8],
        at: &mut Cursor,
        cells: &mut [Cell],
        projection: Option<&Projection>,
        out: &mut Decoded,
    ) {
        let table = &*self.table;
        let mut rows = PlainRows::new(text, table.delimiter, at.at);
        let is_filled = |cell: &Cell| cell.start < cell.end && text[cell.start] > b' ';
        while !out.is_full()
            && let Some(row) = rows.cut(at.at, cells)
            && cells.iter().any(is_filled)
        {
            let line = at.line;
            let source = self.learnt.source(text, cells, line);
            let whole = &text[at.at..row.end];
            let can_project = projection.is_some_and(|it| table.can_project(&row, whole.len(), it));
            push(out, line, whole, |message| match &self.kept {
                Some(kept) if can_project => table.write_projected((kept, whole), source, message),
                _ => table.write_whole(source, message),
            });
            (at.at, at.line) = (row.next, line + row.lines);
        }
    }

    fn decode_unusual(&mut self, row: &Row<'_>, out: &mut Decoded) {
        let ((text, ends), mut start) = (row.packed(), 0);
        let cells = Vec::from_iter(ends.iter().take(self.table.columns.len()).map(|&end| Cell {
            start: std::mem::replace(&mut start, end),
            end,
            spelling: Spelling::Literal,
        }));
        push(out, row.line, row.text, |message| {
            self.table.check_width(row)?;
            check_utf8(row.text)?;
            (self.table).write_whole(self.learnt.source(text, &cells, row.line), message)
        });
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
    fn fork(&self) -> Self {
        Self::knowing(self.table.clone(), self.kept.clone(), self.learnt.decimal)
    }

    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor> {
        let (text, context, mut at) = (&block.bytes[..], out.context.clone(), from);
        let is_utf8 = simdutf8::basic::from_utf8(&text[from.at..]).is_ok();
        let projection = self.begin_projecting(&context);
        let mut cells = vec![Cell::default(); self.table.columns.len()];
        self.learnt
            .mixtures
            .resize_with(cells.len(), Mixture::default);
        out.expect(3 * (text.len() - from.at));
        // The general parser takes a while to make, and most blocks need none.
        let mut general = None;
        loop {
            if is_utf8 {
                self.decode_plain(text, &mut at, &mut cells, projection, out);
            }
            if at.at == text.len() || out.is_full() {
                return (at.at < text.len()).then_some(at);
            }
            let rows = general.get_or_insert_with(|| Rows::in_mid_table(self.table.delimiter, 0));
            rows.go_on_from(at.line);
            let mut rest = &text[at.at..];
            let Some(row) = rows.next(&mut rest) else {
                out.failure = rows.unfinished().map(|(line, _)| never_closed(line));
                return None;
            };
            self.decode_unusual(&row, out);
            // The parser stops between a carriage return and its line feed.
            let after = rest.strip_prefix(b"\n").unwrap_or(rest);
            at = Cursor {
                at: text.len() - after.len(),
                line: row.line + count_lines(row.text) + (rest.len() - after.len()) as u64,
            };
        }
    }

    fn join(&mut self, fork: Self, out: &mut Decoded) -> bool {
        let Learnt {
            decimal,
            mixtures,
            warnings,
        } = &mut self.learnt;
        if fork.first_decimal != *decimal {
            return false;
        }
        let mut has_changed = std::mem::replace(decimal, fork.learnt.decimal) != *decimal;
        mixtures.resize_with(self.table.columns.len(), Mixture::default);
        let found = fork.learnt.mixtures.into_iter().zip(&self.table.columns);
        for (mixture, (later, column)) in mixtures.iter_mut().zip(found) {
            has_changed |= mixture.add(later);
            if *warnings < MOST_WARNINGS
                && let Some(warning) = mixture.take_warning(&column.name)
            {
                *warnings += 1;
                out.warnings.push(warning);
            }
        }
        if has_changed {
            self.saved = minicbor_serde::to_vec(&self.learnt).ok().map(Bytes::from);
        }
        true
    }

    fn save(&self) -> Option<Bytes> {
        self.saved.clone()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), Unreadable> {
        self.learnt = minicbor_serde::from_slice(saved).map_err(|_| {
            Unreadable::because("what the checkpoint has of its columns is damaged")
        })?;
        self.saved = Some(Bytes::copy_from_slice(saved));
        Ok(())
    }
}

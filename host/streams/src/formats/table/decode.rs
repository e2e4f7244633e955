//! Turns a block of rows into records.
//!
//! Two things carry over from block to block: the decimal mark, if the first rows left it open,
//! and which columns have both numbers and text.

use std::sync::Arc;

use ak_message::{Schema, excerpt};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::cells::{Cells, DecimalMark};
use super::frame::never_closed;
use super::header::Header;
use super::mixture::Mixture;
use super::rows::{MOST_COLUMNS, Row, Rows};
use super::sniff::Sniffed;
use crate::bytes::count_lines;
use crate::codec::{BadRecord, Block, Cursor, Decoded, Decoder, Unreadable, check_utf8};

/// About columns that have both numbers and text.
const MOST_WARNINGS: usize = 100;

pub(super) struct RowDecoder {
    table: Arc<Table>,
    learnt: Learnt,
    /// The decimal mark that this fork began with.
    first_decimal: DecimalMark,
    /// `learnt` as a checkpoint has it, once it has changed.
    saved: Option<Bytes>,
}

struct Table {
    delimiter: u8,
    columns: Vec<Column>,
    /// How many of them are no padding.
    named: usize,
}

struct Column {
    name: String,
    /// The name as JSON, with its colon.
    key: String,
    schema: Option<Schema>,
    /// See [`Header::named`].
    is_padding: bool,
    is_spaced: bool,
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
}

impl RowDecoder {
    pub fn new(header: Header, sniffed: &Sniffed, schema: Option<&Schema>) -> Self {
        let fields = match schema {
            Some(Schema::Record(fields)) => &fields[..],
            _ => &[],
        };
        let column = |(index, name): (usize, String)| Column {
            key: format!("{}:", serde_json::Value::from(&*name)),
            schema: fields
                .iter()
                .find(|(field, _)| *field == name)
                .map(|(_, schema)| schema.clone()),
            is_padding: index >= header.named,
            is_spaced: header.is_spaced && index > 0,
            name,
        };
        let table = Table {
            delimiter: sniffed.delimiter,
            columns: header.names.into_iter().enumerate().map(column).collect(),
            named: header.named,
        };
        Self::knowing(Arc::new(table), sniffed.decimal)
    }

    fn knowing(table: Arc<Table>, decimal: DecimalMark) -> Self {
        Self {
            table,
            learnt: Learnt::new(decimal),
            first_decimal: decimal,
            saved: None,
        }
    }

    fn write_record(&mut self, row: &Row<'_>, message: &mut Vec<u8>) -> Result<(), BadRecord> {
        self.table.check_width(row)?;
        check_utf8(row.text)?;
        let Learnt {
            decimal, mixtures, ..
        } = &mut self.learnt;
        mixtures.resize_with(self.table.columns.len(), Mixture::default);
        let mut cells = Cells(decimal);
        for ((column, mixture), cell) in self.table.columns.iter().zip(mixtures).zip(row.cells()) {
            if column.is_padding && cell.is_empty() {
                continue;
            }
            message.push(if message.is_empty() { b'{' } else { b',' });
            message.extend_from_slice(column.key.as_bytes());
            let (cell, start) = (check_utf8(cell)?, message.len());
            let cell = cell
                .strip_prefix(' ')
                .filter(|_| column.is_spaced)
                .unwrap_or(cell);
            let written = cells.write(cell, column.schema.as_ref(), message);
            written.map_err(|why| {
                BadRecord::because(format!("in `{}`, {why}", excerpt(&column.name, 80)))
            })?;
            mixture.note(cell, &message[start..], row.line);
        }
        message.extend_from_slice(if message.is_empty() { b"{}\n" } else { b"}\n" });
        Ok(())
    }
}

impl Decoder for RowDecoder {
    fn fork(&self) -> Self {
        Self::knowing(self.table.clone(), self.learnt.decimal)
    }

    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor> {
        let bounds = out.context.spec.bounds;
        let mut rows = Rows::in_mid_table(self.table.delimiter, from.line);
        let (mut rest, mut message) = (&block.bytes[from.at..], Vec::new());
        while let Some(row) = rows.next(&mut rest) {
            message.clear();
            let written = self
                .write_record(&row, &mut message)
                .and_then(|()| (bounds.check_size(message.len() - 1)).map_err(BadRecord::because));
            match written {
                Ok(()) => out.batch_at(row.line).push(&message),
                Err(bad) => out.reject("row", bad, row.line, row.text),
            }
            out.last_line = Some(row.line);
            if out.is_full() && !rest.is_empty() {
                return Some(Cursor {
                    at: block.bytes.len() - rest.len(),
                    line: row.line + count_lines(row.text),
                });
            }
        }
        out.failure = rows.unfinished().map(|(line, _)| never_closed(line));
        None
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

impl Table {
    fn check_width(&self, row: &Row<'_>) -> Result<(), BadRecord> {
        let (needed, most) = (self.named, self.columns.len());
        if row.len() >= needed && row.cells().skip(most).all(<[u8]>::is_empty) {
            return Ok(());
        }
        let found = match row.len() {
            ..=MOST_COLUMNS => row.len().to_string(),
            _ => format!("over {MOST_COLUMNS}"),
        };
        let delimiter = char::from(self.delimiter).escape_default();
        Err(BadRecord::because(format!(
            "the header has {needed} cells with `{delimiter}` between them, and this has {found}; --delimiter and --header decide those"
        )))
    }
}

//! The messages of a chunk, each with what its reader has found. A *row* is an index among them.

use std::ops::Range;

use ak_message::{Batch, Packed, Span, Value};

use super::Field;
use crate::vertex::steps::amount::Amount;
use crate::vertex::steps::time::Time;

pub struct Rows {
    pub batch: Batch,
    /// The rows that are unfit, in order, each with the reason. No operator is given those.
    pub faults: Vec<(usize, String)>,
    flags: Vec<u8>,
    keys: Packed,
    times: Vec<Time>,
    /// Each of these has the columns of one row after those of the last.
    spans: Vec<Span>,
    numbers: Vec<Option<Amount>>,
    ranks: Packed,
    span_columns: usize,
    number_columns: usize,
    rank_columns: usize,
}

#[derive(Clone, Copy)]
pub enum Flag {
    /// Its fields may not be those of the row before.
    NewNames = 1,
    /// Its key is another host's, under `--partition`. It has only a key and a time.
    Foreign = 2,
    TimeIsNumber = 4,
    Matches = 8,
}

impl Rows {
    pub(super) fn new(batch: Batch, [spans, numbers, ranks]: [usize; 3], has_times: bool) -> Self {
        let count = batch.message_count();
        let mut keys = Packed::default();
        keys.ends.reserve(count);
        Self {
            faults: Vec::new(),
            flags: vec![0; count],
            keys,
            times: vec![0; if has_times { count } else { 0 }],
            spans: Vec::with_capacity(count * spans),
            numbers: vec![None; count * numbers],
            ranks: Packed::default(),
            span_columns: spans,
            number_columns: numbers,
            rank_columns: ranks,
            batch,
        }
    }

    #[inline]
    pub fn message(&self, row: usize) -> Value<'_> {
        Value::new(self.batch.encoding(), self.batch.message(row))
    }

    #[inline]
    pub fn is(&self, row: usize, flag: Flag) -> bool {
        self.flags[row] & flag as u8 != 0
    }

    #[inline]
    pub fn key(&self, row: usize) -> &[u8] {
        self.keys.message(row)
    }

    pub fn keys(&self, rows: Range<usize>) -> impl Iterator<Item = &[u8]> {
        rows.map(|row| self.key(row))
    }

    /// `None` if the step goes by the time of arrival.
    #[inline]
    pub fn time(&self, row: usize) -> Option<Time> {
        self.times.get(row).copied()
    }

    /// Where a field's value lies in the message.
    #[inline]
    pub fn place(&self, row: usize, field: Field) -> Option<Range<usize>> {
        self.spans[row * self.span_columns + field].range()
    }

    #[inline]
    pub fn value(&self, row: usize, field: Field) -> Option<Value<'_>> {
        let span = self.spans[row * self.span_columns + field];
        span.value(self.batch.encoding(), self.batch.message(row))
    }

    /// `None` if the field is missing or `null`, as with the next two.
    #[inline]
    pub fn known(&self, row: usize, field: Field) -> Option<Value<'_>> {
        self.value(row, field).filter(|it| !it.is_null())
    }

    #[inline]
    pub fn number(&self, row: usize, column: usize) -> Option<Amount> {
        self.numbers[row * self.number_columns + column]
    }

    /// The value as bytes that sort as it does.
    #[inline]
    pub fn rank(&self, row: usize, column: usize) -> Option<&[u8]> {
        Some(self.ranks.message(row * self.rank_columns + column)).filter(|it| !it.is_empty())
    }

    #[inline]
    pub(super) fn set(&mut self, row: usize, flag: Flag) {
        self.flags[row] |= flag as u8;
    }

    #[inline]
    pub(super) fn add_spans(&mut self, spans: &[Span]) {
        self.spans.extend_from_slice(spans);
    }

    #[inline]
    pub(super) fn set_time(&mut self, row: usize, time: Time, is_number: bool) {
        self.times[row] = time;
        if is_number {
            self.set(row, Flag::TimeIsNumber);
        }
    }

    /// The buffer to append the row's key to, and where that starts.
    #[inline]
    pub(super) fn open_key(&mut self) -> (&mut Vec<u8>, usize) {
        let start = self.keys.bytes.len();
        (&mut self.keys.bytes, start)
    }

    #[inline]
    pub(super) fn set_number(&mut self, row: usize, column: usize, amount: Amount) {
        self.numbers[row * self.number_columns + column] = Some(amount);
    }

    #[inline]
    pub(super) fn add_rank(&mut self, value: Option<Value<'_>>) {
        value
            .into_iter()
            .for_each(|it| it.write_key(&mut self.ranks.bytes));
        self.ranks.end_message();
    }

    #[inline]
    pub(super) fn end_row(&mut self, row: usize, fault: Option<String>) {
        self.keys.end_message();
        while self.ranks.len() < (row + 1) * self.rank_columns {
            self.ranks.end_message();
        }
        self.faults.extend(fault.map(|reason| (row, reason)));
    }
}

//! `multiline` holds a message back, and adds to its text each line that does not start another.

use std::ops::Range;
use std::sync::Arc;

use ak_lang::steps::Multiline;
use ak_message::{Batch, Encoding};
use ak_store::{Footprint, Piece, Pieces, Result};

use super::blueprint::Factory;
use super::operator::{Operator, Restored, Timer};
use super::output::Output;
use super::reader::{Field, Flag, Reader, Rows};
use super::time::Time;
use crate::records::{self, State, ensure};

const LINE_FEED: &[u8] = br"\n";

pub(super) fn factory(multiline: &Multiline, reader: &mut Reader) -> Factory {
    let field = reader.required_field(&multiline.field);
    reader.match_against(field, multiline.start.clone());
    Box::new(move |_| {
        Box::new(Joiner {
            field,
            first: None,
            rest: Vec::new(),
            is_due: false,
        })
    })
}

struct Joiner {
    field: Field,
    /// The message in hand, and the offset of the quote that ends its text.
    first: Option<(Batch, usize)>,
    /// What goes in front of that quote, escaped as in JSON.
    rest: Vec<u8>,
    is_due: bool,
}

impl Joiner {
    fn send(&mut self, out: &mut Output) {
        if let Some((first, quote)) = self.first.take() {
            match self.rest.is_empty() {
                true => out.send(0, first.bytes(), first.origin_ref(0)),
                false => out.send(0, &self.joined(&first, quote), first.origin_ref(0)),
            }
        }
        self.rest.clear();
        self.is_due = false;
    }

    fn joined(&self, first: &Batch, quote: usize) -> Vec<u8> {
        let (before, after) = first.bytes().split_at(quote);
        [before, &self.rest, after].concat()
    }
}

impl Operator for Joiner {
    fn take(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize> {
        for row in range.clone() {
            let place = rows.place(row, self.field).expect("the reader requires it");
            let Some((first, _)) = self.first.as_ref().filter(|_| !rows.is(row, Flag::Matches))
            else {
                self.send(out);
                self.first = Some((rows.batch.only(row), place.end - 1));
                continue;
            };
            let text = &rows.batch.message(row)[place.start + 1..place.end - 1];
            let length = first.bytes().len() + self.rest.len() + LINE_FEED.len() + text.len();
            match out.bounds.check_size(length) {
                Ok(()) => [LINE_FEED, text]
                    .iter()
                    .for_each(|it| self.rest.extend_from_slice(it)),
                Err(why) => out.report(out.too_large(&why).on_message(&rows.batch, row)),
            }
        }
        Ok(range.len())
    }

    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool> {
        self.send(out);
        out.mark(depth);
        Ok(true)
    }

    fn is_behind(&self) -> bool {
        self.is_due
    }

    fn catch_up(&mut self, out: &mut Output) -> Result<()> {
        self.send(out);
        Ok(())
    }

    /// It has no clock, so its message is due as soon as the input counts as quiet.
    fn timer(&self) -> Option<Timer> {
        self.first.as_ref().map(|_| Timer { clock: 0, due: 0 })
    }

    fn advance(&mut self, _: Time) {
        self.is_due = true;
    }

    fn is_pristine(&self) -> bool {
        self.first.is_none()
    }

    fn footprint(&self) -> Footprint {
        let memory = self.rest.len() + self.first.as_ref().map_or(0, |it| it.0.bytes().len());
        Footprint { memory, disk: 0 }
    }

    fn save(&mut self, _: &mut Pieces) -> State {
        State::new(records::Multiline {
            first: self.first.clone(),
            rest: self.rest.clone(),
        })
    }

    fn restore(&mut self, state: &State, _: &[Arc<Piece>]) -> Restored {
        let records::Multiline { first, rest } = state.read()?;
        self.rest = rest;
        if let Some((first, quote)) = first {
            let first = records::one_message(first)?;
            ensure(first.encoding() == Encoding::Json && first.bytes().get(quote) == Some(&b'"'))?;
            records::check_message(&self.joined(&first, quote), Encoding::Json)?;
            self.first = Some((first, quote));
        }
        Ok(())
    }
}

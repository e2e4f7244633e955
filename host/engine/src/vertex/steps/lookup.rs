//! `lookup`: a hash join of a stream with a table.
//!
//! A key's value is how many rows it has, in four bytes, and then the fields that its first row
//! adds to a message. Each later row is kept under the key followed by its number.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use ak_lang::steps::Lookup;
use ak_message::{Composer, Encoding, Kind, Member, Value, concat_records, excerpt};
use ak_store::{Footprint, Piece, Pieces, Result, StoreError, Table};

use super::blueprint::Factory;
use super::operator::{Operator, Restored};
use super::output::Output;
use super::reader::{Field, Flag, Reader, Rows};
use crate::records::{self, State};

/// A message with no match gets every field of the table, and their names never go to disk.
const MOST_COLUMNS: usize = 10_000;
const COUNT_BYTES: usize = size_of::<u32>();

struct Spec {
    lookup: Lookup,
    encoding: Encoding,
    on: Vec<Field>,
    to: Vec<Field>,
}

pub(super) fn factory(lookup: &Lookup, stream: &mut Reader, table: &mut Reader) -> Factory {
    stream.need_records();
    table.need_records();
    let spec = Arc::new(Spec {
        lookup: lookup.clone(),
        encoding: stream.encoding(),
        on: stream.key_by(&lookup.on),
        to: table.key_by(&lookup.to),
    });
    Box::new(move |store| {
        let mut joiner = Joiner {
            spec: spec.clone(),
            table: Table::new(store),
            columns: Vec::new(),
            is_column: HashSet::new(),
            nulls: None,
            matches_sent: 0,
            scratch: Vec::new(),
        };
        joiner.add_columns(spec.lookup.into.clone());
        Box::new(joiner)
    })
}

struct Joiner {
    spec: Arc<Spec>,
    table: Table,
    /// The fields that it adds, in the order in which the table showed them.
    columns: Vec<String>,
    is_column: HashSet<Vec<u8>>,
    /// A record with each of them as `null`, once that has been needed.
    nulls: Option<Vec<u8>>,
    /// How often the message in hand has been sent.
    matches_sent: u32,
    scratch: Vec<u8>,
}

impl Spec {
    fn other_fields<'a>(&self, row: Value<'a>) -> impl Iterator<Item = Member<'a>> {
        let is_key = |name: &[u8]| self.lookup.to.iter().any(|it| it.as_bytes() == name);
        row.members()
            .into_iter()
            .filter(move |it| !is_key(&it.name))
    }

    /// Appends the record of the fields that `row` adds.
    fn write_addition(&self, row: Value<'_>, out: &mut Vec<u8>) {
        let (mut composer, start) = (Composer::new(self.encoding), out.len());
        composer.add_members(Kind::Record, self.other_fields(row));
        composer.write(out).expect("it is a record");
        if let Some(into) = &self.lookup.into {
            let (fields, mut composer) = (out.split_off(start), Composer::new(self.encoding));
            composer.add_field(into, Value::new(self.encoding, &fields));
            composer.write(out).expect("it is a record");
        }
    }

    /// Sends the message with the fields of `addition`.
    fn send(&self, (rows, row): (&Rows, usize), addition: &[u8], out: &mut Output) {
        let (message, addition) = (rows.message(row), Value::new(self.encoding, addition));
        let write = |bytes: &mut Vec<u8>| concat_records(message, addition, bytes);
        let nests = self.lookup.into.is_some();
        if let Err(why) = out.compose((0, rows.batch.origin_ref(row)), nests, write) {
            out.report(out.too_large(&why).on_message(&rows.batch, row));
        }
    }
}

impl Joiner {
    fn add_columns(&mut self, names: impl IntoIterator<Item = String>) {
        for name in names {
            if self.is_column.insert(name.clone().into_bytes()) {
                self.columns.push(name);
                self.nulls = None;
            }
        }
    }

    /// Returns whether there was room for the fields of `row`.
    fn learn_columns(&mut self, row: Value<'_>) -> bool {
        let new = self
            .spec
            .other_fields(row)
            .filter(|it| !self.is_column.contains(&*it.name));
        let new = Vec::from_iter(new.map(|it| String::from_utf8_lossy(&it.name).into_owned()));
        let has_room = self.columns.len() + new.len() <= MOST_COLUMNS;
        if has_room {
            self.add_columns(new);
        }
        has_room
    }

    fn add_row(&mut self, key: &[u8], row: Value<'_>) -> Result<()> {
        self.scratch.clear();
        self.scratch.extend_from_slice(&1_u32.to_le_bytes());
        self.spec.write_addition(row, &mut self.scratch);
        if self.spec.lookup.is_live {
            self.table.put(key, &self.scratch);
        } else if let (slot, false) = self.table.find_or_insert(key, || &self.scratch)? {
            let count = count_in(self.table.value(slot));
            self.table.value_mut(slot)[..COUNT_BYTES].copy_from_slice(&(count + 1).to_le_bytes());
            let later_key = [key, &count.to_be_bytes()].concat();
            self.table.put(&later_key, &self.scratch[COUNT_BYTES..]);
        }
        Ok(())
    }

    /// Why a message with these fields cannot be given those of the table.
    fn clash(&self, message: Value<'_>) -> Option<String> {
        let members = message.members();
        let both = members
            .iter()
            .find(|it| self.is_column.contains(&*it.name))?;
        let name = excerpt(&String::from_utf8_lossy(&both.name), 80);
        Some(match self.spec.lookup.into {
            Some(_) => format!("it has a field `{name}` already; give `into` another name"),
            None => format!(
                "it and the table both have a field `{name}`; \
                 into=\"name\" puts the table's fields in a record of their own"
            ),
        })
    }

    /// Returns whether there was room for all its matches.
    fn join(&mut self, rows: &Rows, row: usize, out: &mut Output) -> Result<bool> {
        let (spec, key) = (&*self.spec, rows.key(row));
        let has_null = spec.on.iter().any(|it| rows.known(row, *it).is_none());
        let Some(first) = (if has_null {
            None
        } else {
            self.table.find(key)?
        }) else {
            if spec.lookup.keeps_unmatched {
                let nulls = self
                    .nulls
                    .get_or_insert_with(|| nulls(&self.columns, spec.encoding));
                spec.send((rows, row), nulls, out);
            }
            return Ok(true);
        };
        while self.matches_sent < count_in(self.table.value(first)) {
            let addition = match self.matches_sent {
                0 => &self.table.value(first)[COUNT_BYTES..],
                _ if out.is_full() => return Ok(false),
                later => {
                    self.scratch.clear();
                    self.scratch.extend(key.iter().chain(&later.to_be_bytes()));
                    let slot = self.table.find(&self.scratch)?.ok_or(StoreError::Damaged)?;
                    self.table.value(slot)
                }
            };
            spec.send((rows, row), addition, out);
            self.matches_sent += 1;
        }
        self.matches_sent = 0;
        Ok(true)
    }
}

fn count_in(value: &[u8]) -> u32 {
    u32::from_le_bytes(*value.first_chunk().expect("a value starts with a count"))
}

fn nulls(columns: &[String], encoding: Encoding) -> Vec<u8> {
    let (mut composer, mut record) = (Composer::new(encoding), Vec::new());
    let null = Value::new(encoding, encoding.null());
    columns
        .iter()
        .for_each(|name| composer.add_field(name, null));
    composer.write(&mut record).expect("it is a record");
    record
}

impl Operator for Joiner {
    fn take(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize> {
        let (mut clash, mut taken) = (None, 0);
        self.table
            .prefetch(rows.keys(range.clone()).take(out.room().items));
        for row in range {
            if taken == 0 || rows.is(row, Flag::NewNames) {
                let whole = out.blueprint.identity.whole(rows.batch.message(row));
                clash = self.clash(Value::new(self.spec.encoding, &whole));
            }
            match &clash {
                _ if out.is_full() => break,
                Some(reason) => out.refuse(reason, rows, row),
                None if self.join(rows, row, out)? => {}
                None => break,
            }
            taken += 1;
        }
        self.table.tidy().map(|()| taken)
    }

    fn take_table(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize> {
        let mut fits = true;
        self.table.prefetch(rows.keys(range.clone()));
        for row in range.clone() {
            let has_new_names = row == range.start || rows.is(row, Flag::NewNames);
            if has_new_names && self.spec.lookup.into.is_none() {
                fits = self.learn_columns(rows.message(row));
            }
            if !fits {
                let reason = format!(
                    "the table would have over {MOST_COLUMNS} different fields; \
                     into=\"name\" has no such limit"
                );
                out.refuse_table_row(&reason, rows, row);
            } else if self.spec.to.iter().all(|it| rows.known(row, *it).is_some()) {
                self.add_row(rows.key(row), rows.message(row))?;
            }
        }
        self.table.tidy().map(|()| range.len())
    }

    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool> {
        out.mark(depth);
        Ok(true)
    }

    fn is_pristine(&self) -> bool {
        self.table.is_untouched() && (self.spec.lookup.into.is_some() || self.columns.is_empty())
    }

    fn footprint(&self) -> Footprint {
        self.table.footprint()
    }

    fn save(&mut self, pieces: &mut Pieces) -> State {
        State::new(records::Lookup {
            table: self.table.save(pieces),
            columns: self.columns.clone(),
            matches_sent: self.matches_sent,
        })
    }

    fn restore(&mut self, state: &State, pieces: &[Arc<Piece>]) -> Restored {
        let record: records::Lookup = state.read()?;
        self.add_columns(record.columns);
        self.matches_sent = record.matches_sent;
        Ok(self.table.restore(&record.table, pieces)?)
    }
}

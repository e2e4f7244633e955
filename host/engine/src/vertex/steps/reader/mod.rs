//! Finds in each message of a chunk what a step needs of it. This is the part that runs in parallel.

mod rows;

use ak_expression::Segment;
use ak_lang::steps::{TimeField, Timing};
use ak_message::{Batch, Encoding, Kind, Picked, Picker, Scalar, Span, Value, excerpt};
use regex::Regex;
use twox_hash::XxHash3_64;

pub(super) use rows::{Flag, Rows};

use super::amount::Amount;
use super::time;
use crate::Partition;
use crate::census::{self, Census};
use crate::identity::VertexIdentity;
use crate::queue::Queue;

/// It sorts after the first byte of any key, whether or not that is inverted.
const NULL_LAST: u8 = 0xFF;

/// A field's place among those that a reader finds.
pub(super) type Field = usize;

/// An operator says what it needs through the methods that take `&mut self`, once.
pub(super) struct Reader {
    vertex: VertexIdentity,
    encoding: Encoding,
    partition: Option<Partition>,
    names: Vec<String>,
    required: Vec<Field>,
    needs_records: bool,
    key: Vec<KeyPart>,
    time: Option<(Field, TimeField)>,
    numbers: Vec<Field>,
    ranked: Vec<Field>,
    pattern: Option<(Field, Regex)>,
    pub census: Census,
}

#[derive(Clone, Copy)]
enum KeyPart {
    Message,
    Field(Field),
    /// With whether it is descending. Nulls come last either way.
    Sorted(Field, bool),
}

impl Reader {
    pub fn new(vertex: &VertexIdentity, encoding: Encoding, partition: Option<Partition>) -> Self {
        Self {
            vertex: vertex.clone(),
            encoding,
            partition,
            names: Vec::new(),
            required: Vec::new(),
            needs_records: false,
            key: Vec::new(),
            time: None,
            numbers: Vec::new(),
            ranked: Vec::new(),
            pattern: None,
            census: Census::default(),
        }
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    pub fn need_records(&mut self) {
        self.needs_records = true;
    }

    /// A field that a message may lack.
    pub fn field(&mut self, name: &str) -> Field {
        self.need_records();
        place_in(&mut self.names, name.to_owned())
    }

    pub fn required_field(&mut self, name: &str) -> Field {
        let field = self.field(name);
        place_in(&mut self.required, field);
        field
    }

    /// A field that a message may lack, with a warning if all do.
    pub fn expected_field(&mut self, name: &str) -> Field {
        let field = self.field(name);
        self.census.expect(vec![Segment::Field(name.to_owned())]);
        field
    }

    pub fn key_by(&mut self, names: &[String]) -> Vec<Field> {
        let fields = Vec::from_iter(names.iter().map(|name| self.required_field(name)));
        self.key = fields.iter().copied().map(KeyPart::Field).collect();
        fields
    }

    pub fn key_by_message(&mut self) {
        self.key = vec![KeyPart::Message];
    }

    pub fn sort_by(&mut self, name: &str, is_descending: bool) {
        let field = self.required_field(name);
        self.key.push(KeyPart::Sorted(field, is_descending));
    }

    pub fn time_by(&mut self, timing: &Timing) {
        self.time = (timing.field.clone()).map(|it| (self.required_field(&it.name), it));
    }

    /// Gives the column for [`Rows::number`].
    pub fn number(&mut self, field: Field) -> usize {
        place_in(&mut self.numbers, field)
    }

    /// Gives the column for [`Rows::rank`].
    pub fn rank(&mut self, field: Field) -> usize {
        place_in(&mut self.ranked, field)
    }

    /// Has [`Flag::Matches`] set where the text of a field matches.
    pub fn match_against(&mut self, field: Field, pattern: Regex) {
        self.pattern = Some((field, pattern));
    }

    pub fn read(&self, input: Queue) -> Rows {
        let batch = Batch::join(&input.into_batches(), self.encoding);
        self.census.count(&batch, &self.vertex);
        let widths = [self.names.len(), self.numbers.len(), self.ranked.len()];
        let mut rows = Rows::new(batch.clone(), widths, self.time.is_some());
        let mut picker = Picker::new(&self.names, &batch);
        let mut spans = vec![Span::default(); self.names.len()];
        for row in 0..batch.message_count() {
            let picked = match self.needs_records {
                true => picker.pick(row, &mut spans),
                false => Picked::SameNames,
            };
            rows.add_spans(&spans);
            if picked == Picked::NewNames {
                rows.set(row, Flag::NewNames);
            }
            let read = match picked {
                Picked::NoRecord => Err("it is not a record".to_owned()),
                _ => self.read_row(batch.message(row), &spans, row, &mut rows),
            };
            rows.end_row(row, read.err());
        }
        rows
    }

    #[inline]
    fn read_row(
        &self,
        message: &[u8],
        spans: &[Span],
        row: usize,
        rows: &mut Rows,
    ) -> Result<(), String> {
        let optional = |field: Field| spans[field].value(self.encoding, message);
        let whole = || Value::new(self.encoding, message);
        let value = |field: Field| optional(field).ok_or_else(|| self.lack(field, message));
        self.required
            .iter()
            .try_for_each(|it| value(*it).map(drop))?;
        if let Some((field, how)) = &self.time {
            let (time, is_number) = time::read(value(*field)?, how)?;
            rows.set_time(row, time, is_number);
        }
        let (key, start) = rows.open_key();
        for part in &self.key {
            match *part {
                KeyPart::Message => whole().write_key(key),
                KeyPart::Field(field) => value(field)?.write_key(key),
                KeyPart::Sorted(field, is_descending) => {
                    write_sorted(value(field)?, is_descending, key)
                }
            }
        }
        let hash = || XxHash3_64::oneshot(&key[start..]).cast_signed();
        if self.partition.is_some_and(|it| !it.owns(&[hash()])) {
            rows.set(row, Flag::Foreign);
            return Ok(());
        }
        let known = |field: Field| optional(field).filter(|it| !it.is_null());
        for (column, field) in self.numbers.iter().enumerate() {
            if let Some(value) = known(*field) {
                let amount = Amount::of_json(value.bytes());
                let amount = amount.ok_or_else(|| self.unfit(*field, value, "a number"))?;
                rows.set_number(row, column, amount);
            }
        }
        self.ranked
            .iter()
            .for_each(|field| rows.add_rank(known(*field)));
        if let Some((field, pattern)) = &self.pattern {
            let value = value(*field)?;
            match (value.kind() == Kind::Scalar).then(|| value.scalar()) {
                Some(Scalar::Text(text)) if pattern.is_match(&text) => rows.set(row, Flag::Matches),
                Some(Scalar::Text(_)) => {}
                _ => return Err(self.unfit(*field, value, "text")),
            }
        }
        Ok(())
    }

    #[cold]
    fn lack(&self, field: Field, message: &[u8]) -> String {
        let (name, whole) = (&self.names[field], self.vertex.whole(message));
        let known = census::names_of(Value::new(self.encoding, &whole));
        format!("it has no field `{name}`, only {known}")
    }

    #[cold]
    fn unfit(&self, field: Field, value: Value<'_>, needed: &str) -> String {
        let (name, shown) = (&self.names[field], excerpt(&value.show(), 80));
        format!("its field `{name}` is {shown}, and not {needed}")
    }
}

#[inline]
fn write_sorted(value: Value<'_>, is_descending: bool, key: &mut Vec<u8>) {
    if value.is_null() {
        return key.push(NULL_LAST);
    }
    let start = key.len();
    value.write_key(key);
    if is_descending {
        key[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

/// Adds `item` unless it is there.
fn place_in<T: PartialEq>(all: &mut Vec<T>, item: T) -> usize {
    all.iter().position(|it| *it == item).unwrap_or_else(|| {
        all.push(item);
        all.len() - 1
    })
}

//! The bytes of a group, which checkpoints hold.
//!
//! A group starts with its number, and then has its counts and sums at fixed offsets. Its *texts*
//! follow, each after its length in four bytes. The first text has the values of the key's fields as
//! JSON, a line each.

use std::cmp::Ordering;
use std::ops::Range;

use ak_lang::steps::{Aggregate, Dialect, Function, Statistic};
use ak_message::{Folding, Subtotal};

use super::results;
use crate::census::Census;
use crate::vertex::steps::amount::Amount;
use crate::vertex::steps::reader::{Field, Reader, Rows};

const COUNT_BYTES: usize = size_of::<u64>();
const LENGTH_BYTES: usize = size_of::<u32>();

pub(super) struct Layout {
    pub dialect: Dialect,
    pub sends_for_empty_lists: bool,
    /// Each field of the key, with its name as `"name":`.
    pub key: Vec<(Field, Vec<u8>)>,
    pub tallies: Vec<Tally>,
    pub results: Vec<(Vec<u8>, Figure)>,
    pub collections: usize,
    pub census: Census,
    /// The field of each count and sum, by its offset.
    fields_at: Vec<(usize, String)>,
    fixed_bytes: usize,
    texts: usize,
}

/// One thing that is kept for each group. `at` is an offset, and `text` the number of a text.
#[derive(Clone, Copy)]
pub(super) enum Tally {
    Count {
        field: Option<Field>,
        at: usize,
    },
    Sum {
        column: usize,
        at: usize,
    },
    Distinct {
        column: usize,
        at: usize,
    },
    /// Its text is the best value's rank, a line feed, and its JSON.
    Extreme {
        field: Field,
        column: usize,
        beats: Ordering,
        text: usize,
    },
    Pick {
        field: Field,
        is_last: bool,
        text: usize,
    },
    /// These two keep a count in the group, and the values in a collection.
    List {
        field: Field,
        at: usize,
        collection: usize,
    },
    Numbers {
        column: usize,
        at: usize,
        collection: usize,
    },
}

/// How one result is made from tallies.
#[derive(Clone, Copy)]
pub(super) enum Figure {
    Count(usize),
    Sum(usize),
    Mean {
        sum: usize,
        count: usize,
    },
    Text(usize),
    List {
        count: usize,
        collection: usize,
    },
    Percentile {
        percent: f64,
        count: usize,
        collection: usize,
    },
}

impl Layout {
    pub fn new(aggregate: &Aggregate, reader: &mut Reader) -> Self {
        let names = aggregate.key.as_deref().unwrap_or_default();
        let key = reader
            .key_by(names)
            .into_iter()
            .zip(names.iter().map(|it| label(it)));
        let mut layout = Self {
            dialect: aggregate.dialect,
            sends_for_empty_lists: aggregate.key.is_none(),
            key: key.collect(),
            tallies: Vec::new(),
            results: Vec::new(),
            collections: 0,
            census: Census::default(),
            fields_at: Vec::new(),
            fixed_bytes: COUNT_BYTES,
            texts: 1,
        };
        for (name, function) in &aggregate.results {
            let (known, figure) = (layout.tallies.len(), layout.add_function(function, reader));
            for tally in &layout.tallies[known..] {
                if let (Tally::Count { at, .. } | Tally::Sum { at, .. }, Some(field)) =
                    (tally, &function.field)
                {
                    layout.fields_at.push((*at, field.clone()));
                }
            }
            layout.results.push((label(name), figure));
        }
        layout.census = reader.census.clone();
        layout
    }

    pub fn has_key(&self) -> bool {
        !self.key.is_empty()
    }

    fn add_function(&mut self, function: &Function, reader: &mut Reader) -> Figure {
        let field = function.field.as_ref().map(|name| match self.dialect {
            Dialect::Sql => reader.expected_field(name),
            _ => reader.required_field(name),
        });
        let Some(field) = field else {
            return Figure::Count(self.add_count(None));
        };
        let (text, collection) = (self.texts, self.collections);
        let (tally, figure) = match function.statistic {
            Statistic::Count => return Figure::Count(self.add_count(Some(field))),
            Statistic::Sum => return Figure::Sum(self.add_sum(reader.number(field))),
            Statistic::Avg => {
                let (sum, count) = (
                    self.add_sum(reader.number(field)),
                    self.add_count(Some(field)),
                );
                return Figure::Mean { sum, count };
            }
            Statistic::Percentile(percent) => {
                let (count, collection) = self.add_numbers(reader.number(field));
                return Figure::Percentile {
                    percent,
                    count,
                    collection,
                };
            }
            Statistic::Distinct => {
                let (column, at) = (reader.rank(field), self.reserve(COUNT_BYTES));
                (Tally::Distinct { column, at }, Figure::Count(at))
            }
            statistic @ (Statistic::Min | Statistic::Max) => {
                let beats = match statistic {
                    Statistic::Min => Ordering::Less,
                    _ => Ordering::Greater,
                };
                let column = reader.rank(field);
                (
                    Tally::Extreme {
                        field,
                        column,
                        beats,
                        text,
                    },
                    Figure::Text(text),
                )
            }
            statistic @ (Statistic::First | Statistic::Last) => {
                let is_last = statistic == Statistic::Last;
                (
                    Tally::Pick {
                        field,
                        is_last,
                        text,
                    },
                    Figure::Text(text),
                )
            }
            Statistic::List => {
                let at = self.reserve(COUNT_BYTES);
                self.collections += 1;
                (
                    Tally::List {
                        field,
                        at,
                        collection,
                    },
                    Figure::List {
                        count: at,
                        collection,
                    },
                )
            }
        };
        self.texts += usize::from(matches!(figure, Figure::Text(_)));
        self.tallies.push(tally);
        figure
    }

    fn add_count(&mut self, field: Option<Field>) -> usize {
        let at = self.reserve(COUNT_BYTES);
        self.tallies.push(Tally::Count { field, at });
        at
    }

    fn add_sum(&mut self, column: usize) -> usize {
        let at = self.reserve(Amount::BYTES);
        self.tallies.push(Tally::Sum { column, at });
        at
    }

    /// All the percentiles of one field share its numbers.
    fn add_numbers(&mut self, wanted: usize) -> (usize, usize) {
        let known = self.tallies.iter().find_map(|tally| match *tally {
            Tally::Numbers {
                column,
                at,
                collection,
            } if column == wanted => Some((at, collection)),
            _ => None,
        });
        known.unwrap_or_else(|| {
            let (at, collection) = (self.reserve(COUNT_BYTES), self.collections);
            self.collections += 1;
            self.tallies.push(Tally::Numbers {
                column: wanted,
                at,
                collection,
            });
            (at, collection)
        })
    }

    fn reserve(&mut self, bytes: usize) -> usize {
        self.fixed_bytes += bytes;
        self.fixed_bytes - bytes
    }

    /// Makes `group` one that nothing has been added to, with the key of `first`.
    pub fn write_new_group(&self, number: u64, first: Option<(&Rows, usize)>, group: &mut Vec<u8>) {
        group.clear();
        group.extend_from_slice(&number.to_le_bytes());
        group.resize(self.fixed_bytes + LENGTH_BYTES, 0);
        let value = |(field, _): &(Field, _)| first.and_then(|(rows, row)| rows.value(row, *field));
        for value in self.key.iter().filter_map(value) {
            match self.dialect {
                Dialect::Group => results::write_canonical(value, group),
                _ => group.extend_from_slice(value.bytes()),
            }
            group.push(b'\n');
        }
        let length = (group.len() - self.fixed_bytes - LENGTH_BYTES) as u32;
        group[self.fixed_bytes..][..LENGTH_BYTES].copy_from_slice(&length.to_le_bytes());
        group.resize(group.len() + (self.texts - 1) * LENGTH_BYTES, 0);
    }

    /// Adds the rows that a source has folded. What else they might change, it has sent as rows.
    pub fn add_subtotal(&self, subtotal: Subtotal<'_>, folding: &Folding, group: &mut [u8]) {
        let total = |at: usize| {
            let field = self.fields_at.iter().find(|it| it.0 == at);
            let index =
                field.and_then(|(_, field)| folding.totals.iter().position(|it| it.0 == *field));
            index.map_or((subtotal.rows(), ""), |it| subtotal.total(it))
        };
        for tally in &self.tallies {
            match *tally {
                Tally::Count { at, .. } => _ = add(group, at, total(at).0),
                Tally::Sum { at, .. } if let (1.., sum) = total(at) => {
                    (Amount::of_json(sum.as_bytes()).into_iter())
                        .for_each(|it| it.add_to(&mut group[at..]));
                }
                _ => {}
            }
        }
    }

    #[inline]
    pub fn text<'a>(&self, group: &'a [u8], text: usize) -> &'a [u8] {
        &group[self.place_of(group, text)]
    }

    /// Makes `changed` a copy of `group` in which one text is these parts.
    pub fn write_with_text(
        &self,
        group: &[u8],
        text: usize,
        parts: &[&[u8]],
        changed: &mut Vec<u8>,
    ) {
        let place = self.place_of(group, text);
        let length = parts.iter().map(|part| part.len() as u32).sum::<u32>();
        changed.clear();
        changed.extend_from_slice(&group[..place.start - LENGTH_BYTES]);
        changed.extend_from_slice(&length.to_le_bytes());
        parts
            .iter()
            .for_each(|part| changed.extend_from_slice(part));
        changed.extend_from_slice(&group[place.end..]);
    }

    #[inline]
    fn place_of(&self, group: &[u8], text: usize) -> Range<usize> {
        (0..=text).fold(0..self.fixed_bytes, |before, _| {
            let length = group[before.end..]
                .first_chunk()
                .expect("a text has a length");
            let start = before.end + LENGTH_BYTES;
            start..start + u32::from_le_bytes(*length) as usize
        })
    }
}

pub(super) fn label(name: &str) -> Vec<u8> {
    format!("{}:", serde_json::Value::from(name)).into_bytes()
}

#[inline]
pub(super) fn number_at(group: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(
        *group[at..]
            .first_chunk()
            .expect("a count lies within its group"),
    )
}

/// Returns the count as it was.
#[inline]
pub(super) fn add_one(group: &mut [u8], at: usize) -> u64 {
    add(group, at, 1)
}

#[inline]
fn add(group: &mut [u8], at: usize, more: u64) -> u64 {
    let count = number_at(group, at);
    group[at..at + COUNT_BYTES].copy_from_slice(&(count + more).to_le_bytes());
    count
}

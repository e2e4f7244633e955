//! From a finished group to the record that is sent for it.

use ak_lang::steps::Dialect;
use ak_message::{Kind, Scalar, Value};
use ak_store::Result;

use super::collected::Collected;
use super::layout::{Figure, Layout, label, number_at};
use crate::Fault;
use crate::vertex::steps::amount::{Amount, Overflow};
use crate::vertex::steps::output::Output;

const NULL: &[u8] = b"null";

/// The groups must come in the order of their numbers, which is that of the collections.
pub(super) fn send(
    layout: &Layout,
    group: &[u8],
    collected: &mut [Collected],
    out: &mut Output,
) -> Result<()> {
    let mut writer = Writer {
        layout,
        group,
        percentiles: vec![Vec::new(); collected.len()],
        collected,
        most_bytes: out.bounds.bytes,
        has_overflowed: false,
    };
    let mut written = Ok(());
    let fits = out.compose_if((0, None), layout.collections > 0, |record| {
        written = writer.write(record);
        written.is_ok() && !writer.has_overflowed
    });
    let fault = match fits {
        _ if writer.has_overflowed => out.blueprint.identity.failure("the sum is too large"),
        Err(why) => out.too_large(&why),
        Ok(()) => return written,
    };
    let mut key = Vec::new();
    writer.write_key(&mut key);
    close(&mut key);
    let message = Some(String::from_utf8_lossy(key.trim_ascii_end()).into_owned());
    out.report(Fault { message, ..fault });
    written
}

struct Writer<'a> {
    layout: &'a Layout,
    group: &'a [u8],
    collected: &'a mut [Collected],
    /// For each collection, the percentiles that have been found and not yet written, the last first.
    percentiles: Vec<Vec<f64>>,
    most_bytes: usize,
    has_overflowed: bool,
}

impl Writer<'_> {
    fn write(&mut self, record: &mut Vec<u8>) -> Result<()> {
        self.write_key(record);
        for (label, figure) in &self.layout.results {
            record.extend_from_slice(label);
            self.write_figure(*figure, record)?;
            record.push(b',');
        }
        close(record);
        Ok(())
    }

    fn write_key(&self, record: &mut Vec<u8>) {
        record.push(b'{');
        let values = self.layout.text(self.group, 0).split(|byte| *byte == b'\n');
        for ((_, label), value) in self.layout.key.iter().zip(values) {
            record.extend_from_slice(label);
            record.extend_from_slice(value);
            record.push(b',');
        }
    }

    fn write_figure(&mut self, figure: Figure, record: &mut Vec<u8>) -> Result<()> {
        let group = self.group;
        let (number, sum) = (
            |at| number_at(group, at),
            |at: usize| Amount::load(&group[at..]),
        );
        let zero = (self.layout.dialect != Dialect::Sql).then_some(Amount::ZERO);
        let written = match figure {
            Figure::Count(at) => serde_json::to_writer(&mut *record, &number(at))
                .map_err(|_| Overflow)
                .into(),
            Figure::Sum(at) => sum(at).or(zero).map(|it| it.write_json(record)),
            Figure::Mean { sum: at, count } => {
                sum(at).map(|it| write_double(it.mean_of(number(count)), record))
            }
            Figure::Text(text) => {
                let value = self
                    .layout
                    .text(group, text)
                    .rsplit(|byte| *byte == b'\n')
                    .next();
                value
                    .filter(|it| !it.is_empty())
                    .map(|it| record.extend_from_slice(it))
                    .map(Ok)
            }
            Figure::List { count, .. } | Figure::Percentile { count, .. } if number(count) == 0 => {
                None
            }
            Figure::List { count, collection } => {
                self.collected[collection].take(number(count), |index, entry| {
                    // A record that is over the limit will be refused, so it need not be whole.
                    if record.len() <= self.most_bytes {
                        record.push(if index == 0 { b'[' } else { b',' });
                        record.extend_from_slice(entry.value);
                    }
                })?;
                record.push(b']');
                Some(Ok(()))
            }
            Figure::Percentile {
                count, collection, ..
            } => {
                let percentile = self.next_percentile(number(count), collection)?;
                percentile.map(|it| write_double(it, record))
            }
        };
        match written {
            Some(written) => self.has_overflowed |= written.is_err(),
            None => record.extend_from_slice(NULL),
        }
        Ok(())
    }

    fn next_percentile(&mut self, count: u64, wanted: usize) -> Result<Option<f64>> {
        if self.percentiles[wanted].is_empty() {
            let percents =
                self.layout
                    .results
                    .iter()
                    .rev()
                    .filter_map(|(_, figure)| match *figure {
                        Figure::Percentile {
                            percent,
                            collection,
                            ..
                        } if collection == wanted => Some(percent),
                        _ => None,
                    });
            self.percentiles[wanted] =
                self.collected[wanted].percentiles(count, &Vec::from_iter(percents))?;
        }
        Ok(self.percentiles[wanted].pop())
    }
}

fn write_double(double: f64, record: &mut Vec<u8>) -> std::result::Result<(), Overflow> {
    let finite = serde_json::Number::from_f64(double).ok_or(Overflow)?;
    serde_json::to_writer(record, &finite).map_err(|_| Overflow)
}

/// Ends a record, each of whose fields has a comma after it.
fn close(record: &mut Vec<u8>) {
    record.pop_if(|last| *last == b',');
    record.extend_from_slice(b"}\n");
}

/// Spells a JSON value as all that equal it are spelt: `1.0` as `1`, and fields by name.
pub(super) fn write_canonical(value: Value<'_>, out: &mut Vec<u8>) {
    let (open, end, members) = match value.kind() {
        Kind::Scalar if matches!(value.bytes()[0], b'-' | b'0'..=b'9') => {
            return match value.scalar() {
                // A longer run of digits would be an integer that no message can have.
                Scalar::Float(float) if float.abs() < i64::MAX as f64 => {
                    out.extend((float + 0.0).to_string().bytes());
                }
                _ => out.extend_from_slice(value.bytes()),
            };
        }
        Kind::Scalar => return out.extend_from_slice(value.bytes()),
        Kind::List => {
            let elements = value.members().into_iter().map(|it| (Vec::new(), it.value));
            (b'[', b']', Vec::from_iter(elements))
        }
        Kind::Record => {
            let fields = value.fields().into_iter();
            let fields =
                fields.map(|(name, value)| (label(&String::from_utf8_lossy(&name)), value));
            (b'{', b'}', fields.collect())
        }
    };
    out.push(open);
    for (label, value) in members {
        out.extend(label);
        write_canonical(value, out);
        out.push(b',');
    }
    out.pop_if(|last| *last == b',');
    out.push(end);
}

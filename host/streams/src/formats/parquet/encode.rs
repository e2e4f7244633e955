//! Holds each message to the columns of a Parquet output. It passes them on as JSON Lines, of
//! which [`RowGroups`](super::RowGroups) makes the file.

use ak_message::{Encoding, Kind, Value};

use crate::codec::shape::{Shape, Unfit, place_of};
use crate::codec::{Encoder, Written};
use crate::spec::ChannelFormat;

/// So much of the first messages decides the columns. It is less than a row group.
const SAMPLE_BYTES: u64 = 8 << 20;

pub(in crate::formats) struct RowEncoder(pub ChannelFormat);

/// What is known of the columns before any message.
pub(super) fn declared_shape(format: &ChannelFormat) -> Shape {
    let mut fields = match format.schema.as_ref().map(Shape::of_schema) {
        Some(Shape::Record(fields)) => fields,
        _ => Vec::new(),
    };
    let named = format.dialect.columns.iter().flatten();
    let mut all = Vec::from_iter(named.map(|name| {
        let place = place_of(&fields, name.as_bytes(), 0);
        place.map_or((name.clone(), Shape::Unknown), |it| fields.remove(it))
    }));
    all.extend(fields);
    Shape::Record(all)
}

impl RowEncoder {
    /// Gives the fields that the shape lacks, or has no type for, the ones that `--types` names.
    fn declare(&self, shape: &mut Shape, record: Value<'_>, is_first: bool) {
        let Shape::Record(fields) = shape else {
            return;
        };
        let members = record.members();
        for (index, member) in members.iter().enumerate() {
            if place_of(fields, &member.name, index).is_none() && fields.len() <= 10_000 {
                fields.push((String::from_utf8_lossy(&member.name).into(), Shape::Unknown));
            }
        }
        for (name, shape) in &mut *fields {
            if let (Shape::Unknown, Some(wanted)) = (&shape, self.0.dialect.types.of(name)) {
                *shape = Shape::of_type(wanted);
            }
        }
        // A passport's fields have no order, so the first record gives it.
        if is_first && self.0.dialect.columns.is_none() {
            let place = |name: &str| members.iter().position(|it| *it.name == *name.as_bytes());
            fields.sort_by_cached_key(|(name, _)| place(name).unwrap_or(usize::MAX));
        }
    }

    fn explain(&self, Unfit { path, why }: Unfit) -> String {
        let channel = &self.0.channel;
        format!(
            "`{path}` {why}; the first rows decide a Parquet file's columns, unless a passport does, or --columns and --types out:{channel}=NAME:TYPE,…"
        )
    }
}

impl Encoder for RowEncoder {
    fn write(
        &self,
        message: &[u8],
        written: &mut Written,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        let record = Value::new(Encoding::Json, message);
        if record.kind() != Kind::Record {
            let channel = &self.0.channel;
            return Err(format!(
                "a row of parquet is a record; --format out:{channel}=jsonl writes any message"
            ));
        }
        let is_settled = self.is_settled(written);
        match written
            .shape
            .as_ref()
            .map(|it| it.check(record, is_settled))
        {
            Some(Ok(())) => {}
            Some(Err(unfit)) if is_settled => return Err(self.explain(unfit)),
            _ => {
                let mut shape = written
                    .shape
                    .clone()
                    .unwrap_or_else(|| declared_shape(&self.0));
                self.declare(&mut shape, record, written.shape.is_none());
                if matches!(&shape, Shape::Record(fields) if fields.is_empty()) {
                    return Err("a record with no fields cannot begin a table".to_owned());
                }
                shape.widen(record).map_err(|unfit| self.explain(unfit))?;
                written.shape = Some(shape);
            }
        }
        written.sampled_bytes += if is_settled { 0 } else { message.len() as u64 };
        out.extend_from_slice(message);
        Ok(())
    }

    fn is_settled(&self, written: &Written) -> bool {
        written.sampled_bytes >= SAMPLE_BYTES
    }
}

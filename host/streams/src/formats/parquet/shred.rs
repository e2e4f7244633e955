//! Takes records apart into columns, with the levels that say where each value stood.

use std::sync::Arc;

use ak_message::{Kind, Member, Scalar, Value};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::schema::types::Type;

use crate::codec::shape::{Shape, is_unsigned, place_of};

/// The columns of one shape, as they fill.
pub(super) enum Node {
    Leaf(Leaf),
    /// With the level of repetition of its elements.
    List(i16, Box<Node>),
    Record(Vec<(String, Node)>),
}

pub(super) struct Leaf {
    shape: Shape,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    /// Booleans, integers and the bits of floats, or where each text ends in `text`.
    words: Vec<u64>,
    text: Vec<u8>,
}

/// Every field is optional, and a list has the three levels that the standard asks for.
pub(super) fn parquet_type(name: &str, shape: &Shape) -> Result<Arc<Type>> {
    let group = |name, repetition, fields| {
        let group = Type::group_type_builder(name).with_repetition(repetition);
        group.with_fields(fields)
    };
    let (physical, logical) = match shape {
        Shape::List(element) => {
            let element = vec![parquet_type("element", element)?];
            let list = vec![group("list", Repetition::REPEATED, element).build()?.into()];
            let outer = group(name, Repetition::OPTIONAL, list);
            return Ok(outer
                .with_logical_type(Some(LogicalType::List))
                .build()?
                .into());
        }
        Shape::Record(fields) if !fields.is_empty() => {
            return Ok(group(name, Repetition::OPTIONAL, parquet_types(fields)?)
                .build()?
                .into());
        }
        Shape::Bool => (Physical::BOOLEAN, None),
        Shape::Int { most, .. } if is_unsigned(*most) => {
            (Physical::INT64, Some(LogicalType::integer(64, false)))
        }
        Shape::Int { .. } => (Physical::INT64, None),
        Shape::Float => (Physical::DOUBLE, None),
        Shape::Bytes => (Physical::BYTE_ARRAY, None),
        Shape::Json | Shape::Record(_) => (Physical::BYTE_ARRAY, Some(LogicalType::Json)),
        Shape::Unknown | Shape::Text | Shape::Spelt => {
            (Physical::BYTE_ARRAY, Some(LogicalType::String))
        }
    };
    let leaf = Type::primitive_type_builder(name, physical).with_repetition(Repetition::OPTIONAL);
    Ok(leaf.with_logical_type(logical).build()?.into())
}

pub(super) fn parquet_types(fields: &[(String, Shape)]) -> Result<Vec<Arc<Type>>> {
    (fields.iter().map(|(name, shape)| parquet_type(name, shape))).collect()
}

impl Node {
    /// `lists` is how many lists lie round it.
    pub fn new(shape: &Shape, lists: i16) -> Self {
        match shape {
            Shape::List(element) => Self::List(lists + 1, Self::new(element, lists + 1).into()),
            Shape::Record(fields) if !fields.is_empty() => {
                let field = |(name, shape): &(String, _)| (name.clone(), Self::new(shape, lists));
                Self::Record(fields.iter().map(field).collect())
            }
            _ => Self::Leaf(Leaf {
                shape: shape.clone(),
                definitions: Vec::new(),
                repetitions: Vec::new(),
                words: Vec::new(),
                text: Vec::new(),
            }),
        }
    }

    /// `value` fits the shape. The levels are those of what holds it. Returns how many levels it adds.
    pub fn add(&mut self, value: Option<Value<'_>>, defined: i16, repeated: i16) -> usize {
        let value = value.filter(|it| !it.is_null());
        let defined = defined + i16::from(value.is_some());
        match self {
            Self::Leaf(leaf) => {
                leaf.definitions.push(defined);
                leaf.repetitions.push(repeated);
                value.into_iter().for_each(|it| leaf.add(it));
                1
            }
            Self::List(level, element) => {
                let elements = value.map(Value::members).unwrap_or_default();
                let levels = [repeated].into_iter().chain(std::iter::repeat(*level));
                let all = elements.iter().zip(levels);
                match all
                    .map(|(it, level)| element.add(Some(it.value), defined + 1, level))
                    .sum()
                {
                    0 => element.add(None, defined, repeated),
                    added => added,
                }
            }
            Self::Record(fields) => {
                let members = value.map(Value::members).unwrap_or_default();
                let is_named =
                    |(it, field): (&Member<'_>, &(String, _))| *it.name == *field.0.as_bytes();
                if members.len() == fields.len() && members.iter().zip(&*fields).all(is_named) {
                    let all = fields.iter_mut().zip(&members);
                    return all
                        .map(|(field, it)| field.1.add(Some(it.value), defined, repeated))
                        .sum();
                }
                let mut values = vec![None; fields.len()];
                for (index, member) in members.iter().enumerate() {
                    (place_of(fields, &member.name, index).iter())
                        .for_each(|it| values[*it] = Some(member.value));
                }
                let all = fields.iter_mut().zip(values);
                all.map(|(field, value)| field.1.add(value, defined, repeated))
                    .sum()
            }
        }
    }

    /// In the order of the file.
    pub fn into_leaves(self, leaves: &mut Vec<Leaf>) {
        match self {
            Self::Leaf(leaf) => leaves.push(leaf),
            Self::List(_, element) => element.into_leaves(leaves),
            Self::Record(fields) => fields.into_iter().for_each(|it| it.1.into_leaves(leaves)),
        }
    }
}

impl Leaf {
    fn add(&mut self, value: Value<'_>) {
        let is_json = matches!(self.shape, Shape::Json | Shape::Record(_));
        let scalar = (value.kind() == Kind::Scalar && !is_json).then(|| value.scalar());
        match (&self.shape, scalar) {
            (Shape::Bool, Some(Scalar::Bool(it))) => return self.words.push(it.into()),
            (Shape::Int { .. }, Some(Scalar::Integer(it))) => return self.words.push(it as u64),
            (Shape::Int { .. }, Some(Scalar::Float(it))) => {
                return self.words.push(it as i64 as u64);
            }
            (Shape::Float, Some(Scalar::Integer(it))) => {
                return self.words.push((it as f64).to_bits());
            }
            (Shape::Float, Some(Scalar::Float(it))) => return self.words.push(it.to_bits()),
            (Shape::Bytes, Some(Scalar::Text(it))) => {
                self.text.extend(STANDARD.decode(&*it).unwrap_or_default());
            }
            (_, Some(Scalar::Text(it))) => self.text.extend_from_slice(it.as_bytes()),
            _ => self.text.extend_from_slice(value.bytes()),
        }
        self.words.push(self.text.len() as u64);
    }

    pub fn write(self, column: &mut ColumnWriter<'_>) -> Result<usize> {
        let (words, defined, repeated) = (
            self.words.iter(),
            Some(&*self.definitions),
            Some(&*self.repetitions),
        );
        match column {
            ColumnWriter::BoolColumnWriter(it) => {
                it.write_batch(&Vec::from_iter(words.map(|it| *it != 0)), defined, repeated)
            }
            ColumnWriter::Int64ColumnWriter(it) => it.write_batch(
                &Vec::from_iter(words.map(|it| *it as i64)),
                defined,
                repeated,
            ),
            ColumnWriter::DoubleColumnWriter(it) => it.write_batch(
                &Vec::from_iter(words.map(|it| f64::from_bits(*it))),
                defined,
                repeated,
            ),
            ColumnWriter::ByteArrayColumnWriter(it) => {
                let (text, mut start) = (Bytes::from(self.text), 0);
                let slice = |end: &u64| {
                    text.slice(std::mem::replace(&mut start, *end as usize)..*end as usize)
                };
                it.write_batch(
                    &Vec::from_iter(words.map(slice).map(ByteArray::from)),
                    defined,
                    repeated,
                )
            }
            _ => unreachable!("no shape has another physical type"),
        }
    }
}

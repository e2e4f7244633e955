//! Compares messages by value, whatever their spelling or encoding.

use std::borrow::Cow;
use std::collections::BTreeMap;

use minicbor::Decoder;
use minicbor::data::Type;

use crate::scan::has_escape;
use crate::value::CHECKED;
use crate::{Encoding, Kind, Value};

/// A value that is no list or record.
#[derive(Debug, PartialEq)]
pub enum Scalar<'a> {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(Cow<'a, str>),
    Bytes(Vec<u8>),
}

impl<'a> Value<'a> {
    /// The order of a record's fields makes no difference, and nor does the payload of a NaN.
    /// An integer never equals a double.
    pub fn equals(self, other: Value<'_>) -> bool {
        match (self.kind(), other.kind()) {
            (Kind::Scalar, Kind::Scalar) => match (self.scalar(), other.scalar()) {
                (Scalar::Float(a), Scalar::Float(b)) if a.is_nan() => b.is_nan(),
                (a, b) => a == b,
            },
            (Kind::List, Kind::List) => {
                let (a, b) = (self.members(), other.members());
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.value.equals(b.value))
            }
            (Kind::Record, Kind::Record) => {
                let (a, b) = (self.fields(), other.fields());
                a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| a.equals(*b))
            }
            _ => false,
        }
    }

    /// Of two fields with one name, the later counts.
    pub fn fields(self) -> BTreeMap<Cow<'a, [u8]>, Self> {
        self.members()
            .into_iter()
            .map(|member| (member.name, member.value))
            .collect()
    }

    /// It must be of [`Kind::Scalar`].
    #[inline]
    pub fn scalar(self) -> Scalar<'a> {
        match (self.integer(), self.encoding, self.bytes) {
            (Some(integer), ..) => Scalar::Integer(integer),
            (_, Encoding::Cbor, _) => cbor_scalar(Decoder::new(self.bytes)).expect(CHECKED),
            (.., b"null") => Scalar::Null,
            (.., word @ (b"true" | b"false")) => Scalar::Bool(word == b"true"),
            (.., [b'"', text @ .., b'"']) if !has_escape(text) => {
                Scalar::Text(str::from_utf8(text).expect(CHECKED).into())
            }
            (.., [b'"', ..]) => Scalar::Text(
                serde_json::from_slice::<String>(self.bytes)
                    .expect(CHECKED)
                    .into(),
            ),
            _ => {
                Scalar::Float((str::from_utf8(self.bytes).expect(CHECKED).parse()).expect(CHECKED))
            }
        }
    }
}

fn cbor_scalar(mut decoder: Decoder<'_>) -> Result<Scalar<'_>, minicbor::decode::Error> {
    Ok(match decoder.datatype()? {
        Type::Null => Scalar::Null,
        Type::Bool => Scalar::Bool(decoder.bool()?),
        Type::String | Type::StringIndef => {
            Scalar::Text(decoder.str_iter()?.collect::<Result<String, _>>()?.into())
        }
        Type::Bytes | Type::BytesIndef => Scalar::Bytes(
            decoder
                .bytes_iter()?
                .collect::<Result<Vec<_>, _>>()?
                .concat(),
        ),
        _ => Scalar::Float(decoder.f64()?),
    })
}

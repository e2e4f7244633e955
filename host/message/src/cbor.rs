//! The part of CBOR that is a message: text keys, no tags, 64-bit integers.

use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use minicbor::data::Type;
use minicbor::{Decoder, Encoder};
use serde::Serialize;

use crate::compare::Scalar;
use crate::{Bounds, Encoding, Kind, Malformed, Members, Value};

pub(crate) fn check(message: &[u8], bounds: Bounds) -> Result<(), Malformed> {
    bounds.check_size(message.len())?;
    Reader::read(message, bounds, None)
}

/// Appends `message` as one line of JSON.
pub(crate) fn write_json(message: &[u8], out: &mut Vec<u8>) -> Result<(), Malformed> {
    Reader::read(message, Bounds::WIDEST, Some(out))?;
    out.push(b'\n');
    Ok(())
}

/// Appends a checked JSON message as CBOR, with definite lengths and fields in order.
pub(crate) fn write_from_json(message: &[u8], out: &mut Vec<u8>) {
    write_value(Value::new(Encoding::Json, message), &mut Encoder::new(out))
        .expect("writing to memory cannot fail");
}

fn write_value(
    value: Value<'_>,
    out: &mut Encoder<&mut Vec<u8>>,
) -> Result<(), minicbor::encode::Error<std::convert::Infallible>> {
    let (kind, mut members) = (value.kind(), value.members());
    if kind == Kind::Record {
        drop_repeated_names(&mut members);
    }
    match kind {
        Kind::Record => out.map(members.len() as u64)?,
        Kind::List => out.array(members.len() as u64)?,
        Kind::Scalar => match value.scalar() {
            Scalar::Null => out.null()?,
            Scalar::Bool(value) => out.bool(value)?,
            Scalar::Integer(value @ 0..) => out.u64(value as u64)?,
            Scalar::Integer(value) => out.i64(value as i64)?,
            Scalar::Float(value) => out.f64(value)?,
            Scalar::Text(value) => out.str(&value)?,
            Scalar::Bytes(value) => out.bytes(&value)?,
        },
    };
    for member in members {
        if kind == Kind::Record {
            out.str(&String::from_utf8_lossy(&member.name))?;
        }
        write_value(member.value, out)?;
    }
    Ok(())
}

/// CBOR forbids them. As in jq, the last value stands in the place of the first.
fn drop_repeated_names(members: &mut Members<'_>) {
    let is_new = |index: usize| {
        members[..index]
            .iter()
            .all(|it| it.name != members[index].name)
    };
    if members.len() <= 16 && (1..members.len()).all(is_new) {
        return;
    }
    let mut places = HashMap::new();
    for member in std::mem::take(members) {
        match *places.entry(member.name.clone()).or_insert(members.len()) {
            place if place < members.len() => members[place] = member,
            _ => members.push(member),
        }
    }
}

impl From<minicbor::decode::Error> for Malformed {
    fn from(error: minicbor::decode::Error) -> Self {
        Self::Cbor(error.to_string())
    }
}

/// Walks one message, and spells it as JSON if there is somewhere to write that.
struct Reader<'a> {
    decoder: Decoder<'a>,
    most_nesting: usize,
    json: Option<&'a mut Vec<u8>>,
}

impl<'a> Reader<'a> {
    fn read(
        message: &'a [u8],
        bounds: Bounds,
        json: Option<&'a mut Vec<u8>>,
    ) -> Result<(), Malformed> {
        let decoder = Decoder::new(message);
        let mut reader = Self {
            decoder,
            most_nesting: bounds.nesting,
            json,
        };
        reader.value(0)?;
        if reader.decoder.position() < message.len() {
            return Err(Malformed::Cbor("more bytes follow the value".into()));
        }
        Ok(())
    }

    fn value(&mut self, nesting: usize) -> Result<(), Malformed> {
        use Type::*;
        match self.decoder.datatype()? {
            Null => {
                self.decoder.null()?;
                self.write(&());
            }
            Bool => {
                let value = self.decoder.bool()?;
                self.write(&value);
            }
            U8 | U16 | U32 | U64 | I8 | I16 | I32 | I64 | Int => {
                let value = i128::from(self.decoder.int()?);
                if value < i64::MIN.into() {
                    return Err(Malformed::IntegerRange(value.to_string()));
                }
                self.write(&value);
            }
            F16 | F32 | F64 => self.float()?,
            String | StringIndef => self.text()?,
            Bytes | BytesIndef => {
                let pieces = self.decoder.bytes_iter()?.collect::<Result<Vec<_>, _>>()?;
                if self.json.is_some() {
                    self.write(&STANDARD.encode(pieces.concat()));
                }
            }
            Array | ArrayIndef | Map | MapIndef if nesting == self.most_nesting => {
                return Err(Malformed::TooDeep { limit: nesting });
            }
            Array | ArrayIndef => {
                let length = self.decoder.array()?;
                self.members(length, *b"[]", |reader| reader.value(nesting + 1))?;
            }
            Map | MapIndef => {
                let length = self.decoder.map()?;
                self.members(length, *b"{}", |reader| {
                    reader.text()?;
                    reader.punctuate(b':');
                    reader.value(nesting + 1)
                })?;
            }
            other => return Err(Malformed::Cbor(format!("a message cannot hold {other}"))),
        }
        Ok(())
    }

    fn float(&mut self) -> Result<(), Malformed> {
        let value = self.decoder.f64()?;
        if self.json.is_some() && !value.is_finite() {
            let what = if value.is_nan() {
                "a NaN"
            } else {
                "an infinity"
            };
            return Err(Malformed::NotFinite(what));
        }
        self.write(&value);
        Ok(())
    }

    fn text(&mut self) -> Result<(), Malformed> {
        if self.decoder.datatype()? == Type::StringIndef {
            let text: String = self.decoder.str_iter()?.collect::<Result<_, _>>()?;
            self.write(&text);
        } else {
            let text = self.decoder.str()?;
            self.write(&text);
        }
        Ok(())
    }

    fn members(
        &mut self,
        length: Option<u64>,
        [open, close]: [u8; 2],
        member: impl Fn(&mut Self) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        self.punctuate(open);
        for index in 0..length.unwrap_or(u64::MAX) {
            if length.is_none() && self.decoder.datatype()? == Type::Break {
                self.decoder.set_position(self.decoder.position() + 1);
                break;
            }
            if index > 0 {
                self.punctuate(b',');
            }
            member(self)?;
        }
        self.punctuate(close);
        Ok(())
    }

    fn write(&mut self, scalar: &impl Serialize) {
        if let Some(json) = &mut self.json {
            serde_json::to_writer(json, scalar).expect("a scalar can be written to memory");
        }
    }

    fn punctuate(&mut self, byte: u8) {
        if let Some(json) = &mut self.json {
            json.push(byte);
        }
    }
}

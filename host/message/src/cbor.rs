//! The part of CBOR that is a message: text keys, no tags, 64-bit integers.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use minicbor::data::Type;
use minicbor::{Decoder, Encoder};
use serde::Serialize;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::{MAX_NESTING, Malformed};

pub(crate) fn check(message: &[u8]) -> Result<(), Malformed> {
    Reader::read(message, None)
}

/// Appends `message` as one line of JSON.
pub(crate) fn write_json(message: &[u8], out: &mut Vec<u8>) -> Result<(), Malformed> {
    Reader::read(message, Some(out))?;
    out.push(b'\n');
    Ok(())
}

/// Appends a checked JSON message as CBOR, with definite lengths and fields in order.
pub(crate) fn write_from_json(message: &[u8], out: &mut Vec<u8>) {
    Writer(out)
        .deserialize(&mut serde_json::Deserializer::from_slice(message))
        .expect("a checked message is JSON");
}

impl From<minicbor::decode::Error> for Malformed {
    fn from(error: minicbor::decode::Error) -> Self {
        Self::Cbor(error.to_string())
    }
}

/// Walks one message, and spells it as JSON if there is somewhere to write that.
struct Reader<'a> {
    decoder: Decoder<'a>,
    json: Option<&'a mut Vec<u8>>,
}

impl<'a> Reader<'a> {
    fn read(message: &'a [u8], json: Option<&'a mut Vec<u8>>) -> Result<(), Malformed> {
        let decoder = Decoder::new(message);
        let mut reader = Self { decoder, json };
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
            Array | ArrayIndef | Map | MapIndef if nesting == MAX_NESTING => {
                return Err(Malformed::TooDeep);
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

struct Writer<'a>(&'a mut Vec<u8>);

impl Writer<'_> {
    fn scalar<E: de::Error>(self, value: impl minicbor::Encode<()>) -> Result<(), E> {
        minicbor::encode(value, self.0).map_err(E::custom)
    }

    /// A length is known only after the members, and goes before them.
    fn move_header(self, header_start: usize, members_start: usize) {
        let header = self.0.len() - header_start;
        self.0[members_start..].rotate_right(header);
    }
}

impl<'de> DeserializeSeed<'de> for Writer<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Writer<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.scalar(None::<bool>)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.scalar(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.scalar(value)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.scalar(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.scalar(value)
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<(), E> {
        self.scalar(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let (start, mut length) = (self.0.len(), 0);
        while list.next_element_seed(Writer(self.0))?.is_some() {
            length += 1;
        }
        let end = self.0.len();
        Encoder::new(&mut *self.0)
            .array(length)
            .map_err(de::Error::custom)?;
        self.move_header(end, start);
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut record: A) -> Result<(), A::Error> {
        let (start, mut length) = (self.0.len(), 0);
        while record.next_key_seed(Writer(self.0))?.is_some() {
            record.next_value_seed(Writer(self.0))?;
            length += 1;
        }
        let end = self.0.len();
        Encoder::new(&mut *self.0)
            .map(length)
            .map_err(de::Error::custom)?;
        self.move_header(end, start);
        Ok(())
    }
}

//! Between the JSON values of a test and the encoding that a box declares.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::Bytes;
use crate::box_api::Batch;
use crate::encoding::{Cbor, Encoded, Encoding, Json};
use crate::registry::Definition;

#[derive(Clone, Copy)]
pub(crate) enum Codec {
    Json,
    Cbor,
}

impl Codec {
    pub(crate) fn of(definition: &Definition) -> Self {
        if definition.encoding == Cbor::NAME {
            Self::Cbor
        } else {
            Self::Json
        }
    }

    pub(crate) fn encode(self, value: &Value) -> Vec<u8> {
        let mut message = Vec::new();
        let written = match self {
            Self::Json => Json::encode(value, &mut message),
            Self::Cbor => Cbor::encode(value, &mut message),
        };
        written.expect("a JSON value is a message");
        message
    }

    pub(crate) fn decode(self, message: &[u8]) -> Value {
        let value = match self {
            Self::Json => Json::decode(Encoded::new(message)),
            Self::Cbor => Cbor::decode(Encoded::new(message)).map(|AsJson(value)| value),
        };
        value.unwrap_or_else(|reason| panic!("cannot show a message as JSON: {reason}"))
    }
}

pub(crate) fn batch(messages: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Batch {
    let mut batch = Batch::new();
    for message in messages {
        batch.bytes.extend_from_slice(message.as_ref());
        batch.ends.push(batch.bytes.len() as u32);
    }
    batch
}

pub(crate) fn split(batch: &Batch) -> impl Iterator<Item = &[u8]> {
    crate::encoding::messages::<Cbor>(batch).map(|(_, message)| message.bytes())
}

/// A message as the host would convert it. `Value` itself would refuse a byte string, and
/// turn a NaN into `null`.
struct AsJson(Value);

impl<'de> Deserialize<'de> for AsJson {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Conversion).map(Self)
    }
}

struct Conversion;

fn convert<E: Error>(scalar: impl serde::Serialize) -> Result<Value, E> {
    let mut json = Vec::new();
    Json::encode(&scalar, &mut json).map_err(E::custom)?;
    Ok(Codec::Json.decode(&json))
}

impl<'de> Visitor<'de> for Conversion {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a message")
    }

    fn visit_unit<E: Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E: Error>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Value, E> {
        convert(value)
    }

    fn visit_bytes<E: Error>(self, value: &[u8]) -> Result<Value, E> {
        convert(Bytes(value.to_vec()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<Value, A::Error> {
        let mut list = Vec::new();
        while let Some(AsJson(element)) = elements.next_element()? {
            list.push(element);
        }
        Ok(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Value, A::Error> {
        let mut record = Map::new();
        while let Some((name, AsJson(value))) = fields.next_entry()? {
            record.insert(name, value);
        }
        Ok(record.into())
    }
}

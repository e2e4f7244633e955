//! Reads the parameters of a box, such as those of `grep[pattern="x"]`.

use serde::de::value::Error;
use serde::de::{self, DeserializeOwned, Deserializer, IgnoredAny, Visitor};
use serde::{Deserialize, forward_to_deserialize_any};
use std::collections::BTreeMap;

use crate::encoding::{Encoded, Encoding};

/// The parameters of a function that has no argument for them.
#[derive(Deserialize)]
pub struct NoParameters {}

/// Unlike a message, the record may not have fields to spare: they would be misspellings.
pub(crate) fn decode<E: Encoding, P: DeserializeOwned>(record: &[u8]) -> Result<P, String> {
    let record = Encoded::<E>::new(record);
    let bad = |reason| format!("bad parameters: {reason}");
    if let Some(known) = field_names::<P>() {
        check_names(&E::decode(record).map_err(bad)?, known)?;
    }
    E::decode(record).map_err(bad)
}

fn check_names(given: &BTreeMap<String, IgnoredAny>, known: &[&str]) -> Result<(), String> {
    match given.keys().find(|name| !known.contains(&name.as_str())) {
        None => Ok(()),
        Some(name) if known.is_empty() => {
            Err(format!("it takes no parameters, but was given `{name}`"))
        }
        Some(name) => Err(format!(
            "it has no parameter `{name}`; it takes `{}`",
            known.join("`, `")
        )),
    }
}

/// The fields of a struct, or `None` for a type that takes any, such as a map.
fn field_names<P: DeserializeOwned>() -> Option<&'static [&'static str]> {
    let mut names = None;
    // The attempt is bound to fail. What matters is what it asked for.
    let _ = P::deserialize(FieldNames(&mut names));
    names
}

struct FieldNames<'a>(&'a mut Option<&'static [&'static str]>);

impl<'de> Deserializer<'de> for FieldNames<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(de::Error::custom("there is no value here"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        *self.0 = Some(fields);
        self.deserialize_any(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

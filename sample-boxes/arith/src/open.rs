//! A record with an integer `n`, whose other fields pass through untouched.
//!
//! `#[serde(flatten)]` would do that too, but by building a tree of every value. Here they
//! stay as the text in which they came, and `{"n": 1}` needs no allocation at all. Two boxes
//! share this code, so it has to ask to be inlined into each.

use std::borrow::Cow;
use std::fmt;

use astrakahn::{Describe, Direction, Rest, Term};
use serde::de::{Error, MapAccess, Visitor};
use serde::ser::{SerializeMap, Serializer};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

pub struct OpenNumber<'a> {
    pub n: i64,
    others: Vec<(Name<'a>, &'a RawValue)>,
    /// How many of the others come before `n`.
    position: usize,
}

/// A bare `Cow` would always be copied.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl Describe for OpenNumber<'_> {
    fn term(_: Direction) -> Term {
        Term::record([("n", Term::Int)], Rest::Kept)
    }
}

impl Serialize for OpenNumber<'_> {
    #[inline(always)]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (before, after) = self.others.split_at(self.position);
        let mut record = serializer.serialize_map(Some(self.others.len() + 1))?;
        for (name, value) in before {
            record.serialize_entry(name, value)?;
        }
        record.serialize_entry("n", &self.n)?;
        for (name, value) in after {
            record.serialize_entry(name, value)?;
        }
        record.end()
    }
}

impl<'de> Deserialize<'de> for OpenNumber<'de> {
    #[inline(always)]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields)
    }
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = OpenNumber<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a record with an integer `n`")
    }

    #[inline(always)]
    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let (mut found, mut others) = (None, Vec::new());
        while let Some(name) = fields.next_key::<Name<'de>>()? {
            if name.0 != "n" {
                others.push((name, fields.next_value()?));
            } else if found
                .replace((fields.next_value()?, others.len()))
                .is_some()
            {
                return Err(Error::duplicate_field("n"));
            }
        }
        let (n, position) = found.ok_or_else(|| Error::missing_field("n"))?;
        Ok(OpenNumber {
            n,
            others,
            position,
        })
    }
}

//! A message as its JSON. A `RawValue` would parse that once more, each time that one is made.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, IgnoredAny, MapAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The name under which a `RawValue` reads and writes itself.
const RAW_VALUE: &str = "$serde_json::private::RawValue";

pub struct JsonText<'a>(pub Cow<'a, str>);

impl Serialize for JsonText<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut raw = to.serialize_struct(RAW_VALUE, 1)?;
        raw.serialize_field(RAW_VALUE, &*self.0)?;
        raw.end()
    }
}

impl<'a> Deserialize<'a> for JsonText<'a> {
    fn deserialize<D: Deserializer<'a>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_newtype_struct(RAW_VALUE, TextVisitor)
    }
}

struct TextVisitor;

impl<'a> Visitor<'a> for TextVisitor {
    type Value = JsonText<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let entry = map.next_entry::<IgnoredAny, &'a str>()?;
        let (_, json) = entry.ok_or_else(|| de::Error::missing_field(RAW_VALUE))?;
        Ok(JsonText(json.into()))
    }
}

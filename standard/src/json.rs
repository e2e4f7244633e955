//! Messages as jq's values, which keep the order of fields and the spelling of numbers.

use jaq_json::{Map, Val, read};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::value::RawValue;

pub struct Json(pub Val);

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = Box::<RawValue>::deserialize(from)?;
        parse(text.get()).map(Self).map_err(de::Error::custom)
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        raw(&self.0).map_err(ser::Error::custom)?.serialize(to)
    }
}

pub fn parse(text: &str) -> Result<Val, String> {
    read::parse_single(text.as_bytes()).map_err(|error| error.to_string())
}

pub fn raw(value: &Val) -> Result<Box<RawValue>, String> {
    RawValue::from_string(value.to_string())
        .map_err(|_| format!("JSON cannot hold {}", shown(value)))
}

pub fn text(text: &str) -> Val {
    Val::from(text.to_owned())
}

pub fn shown(value: &Val) -> String {
    let mut text = value.to_string();
    if text.len() > 80 {
        text.truncate(text.floor_char_boundary(80));
        text.push('…');
    }
    text
}

impl Json {
    pub fn fields(&self) -> Result<&Map, String> {
        match &self.0 {
            Val::Obj(fields) => Ok(fields),
            _ => Err("it is not a record".to_owned()),
        }
    }

    pub fn field(&self, name: &str) -> Result<&Val, String> {
        let fields = self.fields()?;
        fields.get(&text(name)).ok_or_else(|| {
            let known = Vec::from_iter(fields.keys().take(20).map(shown));
            format!("it has no field `{name}`, only [{}]", known.join(", "))
        })
    }

    pub fn text_field(&self, name: &str) -> Result<&str, String> {
        match self.field(name)? {
            Val::TStr(bytes) => str::from_utf8(bytes).map_err(|error| error.to_string()),
            other => Err(format!(
                "its field `{name}` is {}, and not text",
                shown(other)
            )),
        }
    }

    /// A copy in which one field has this value.
    pub fn with(&self, name: &str, value: Val) -> Result<Self, String> {
        let mut fields = self.fields()?.clone();
        fields.insert(text(name), value);
        Ok(Self(Val::obj(fields)))
    }

    /// The values of some fields, spelt so that equal ones give the same text.
    pub fn identity(&self, Names(names): &Names) -> Result<String, String> {
        let values = names.iter().map(|name| self.field(name).map(canonical));
        Ok(values.collect::<Result<Val, _>>()?.to_string())
    }
}

fn canonical(value: &Val) -> Val {
    match value {
        Val::Num(number) => {
            let spelt = number.to_string();
            let plain = || {
                spelt
                    .parse::<f64>()
                    .ok()
                    .map(|float| (float + 0.0).to_string())
            };
            let plain = spelt.contains(['.', 'e', 'E']).then(plain).flatten();
            plain
                .and_then(|plain| parse(&plain).ok())
                .unwrap_or_else(|| value.clone())
        }
        Val::Arr(items) => items.iter().map(canonical).collect(),
        Val::Obj(fields) => {
            let mut fields: Map = fields
                .iter()
                .map(|(name, value)| (name.clone(), canonical(value)))
                .collect();
            fields.sort_keys();
            Val::obj(fields)
        }
        _ => value.clone(),
    }
}

/// A parameter that names one field, or a list of them.
#[derive(Deserialize, Default)]
#[serde(try_from = "serde_json::Value")]
pub struct Names(pub Vec<String>);

impl TryFrom<serde_json::Value> for Names {
    type Error = &'static str;

    fn try_from(given: serde_json::Value) -> Result<Self, Self::Error> {
        let list = if given.is_array() {
            given
        } else {
            vec![given].into()
        };
        serde_json::from_value(list)
            .map(Self)
            .map_err(|_| "write the name of a field in quotes, or a list of them")
    }
}

pub fn line() -> String {
    "line".to_owned()
}

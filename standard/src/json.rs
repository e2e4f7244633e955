//! A message that is read whole, and the parameters that name its fields.

use std::rc::Rc;

use ak_jq::number::Number;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::value::{self, Fields, JsonText, Value};

pub struct Json(pub Value);

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = JsonText::deserialize(from)?;
        parse(&text.0).map(Self).map_err(de::Error::custom)
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.0
            .to_message()
            .map_err(ser::Error::custom)?
            .serialize(to)
    }
}

pub fn parse(text: &str) -> Result<Value, String> {
    value::read(text).map_err(no_json)
}

pub fn no_json(at: usize) -> String {
    format!("it stops being JSON at byte {at}")
}

pub fn shown(value: &Value) -> String {
    let mut text = value
        .to_message()
        .map_or_else(|_| value.to_string(), |it| it.0.into());
    if text.len() > 80 {
        text.truncate(text.floor_char_boundary(80));
        text.push('…');
    }
    text
}

impl Json {
    pub fn fields(&self) -> Result<&Fields, String> {
        match &self.0 {
            Value::Record(fields) => Ok(fields),
            _ => Err("it is not a record".to_owned()),
        }
    }

    pub fn field(&self, name: &str) -> Result<&Value, String> {
        let fields = self.fields()?;
        fields.get(name).ok_or_else(|| {
            let known = Vec::from_iter(
                fields
                    .keys()
                    .take(20)
                    .map(|it| shown(&Value::Text(it.clone()))),
            );
            format!("it has no field `{name}`, only [{}]", known.join(", "))
        })
    }

    pub fn text_field(&self, name: &str) -> Result<&str, String> {
        match self.field(name)? {
            Value::Text(text) => Ok(text),
            other => Err(format!(
                "its field `{name}` is {}, and not text",
                shown(other)
            )),
        }
    }

    /// A copy in which one field has this value.
    pub fn with(&self, name: &str, value: Value) -> Result<Self, String> {
        let mut fields = self.fields()?.clone();
        fields.insert(name.into(), value);
        Ok(Self(fields.into()))
    }

    /// The values of some fields, spelt so that equal ones give the same text.
    pub fn identity(&self, Names(names): &Names) -> Result<String, String> {
        let values = names.iter().map(|name| self.field(name).map(canonical));
        Ok(values.collect::<Result<Value, _>>()?.to_message()?.0.into())
    }
}

fn canonical(value: &Value) -> Value {
    match value {
        Value::List(items) => items.iter().map(canonical).collect(),
        Value::Record(fields) => {
            let field = |name: &Rc<str>| (name.clone(), canonical(&fields[name]));
            Fields::from_iter(value::sorted_names(fields).into_iter().map(field)).into()
        }
        _ => match value.number() {
            // Rust's spelling, which has no exponent. `key` hashes it, so it must not change.
            Some(Number::Double(it)) => {
                Value::Spelt(Rc::new((Number::Integer(0), (it + 0.0).to_string().into())))
            }
            Some(integer) => integer.into(),
            None => value.clone(),
        },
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

//! From values to JSON.

use std::fmt;

use ak_jq::number::{Number, respell_exponent};
use ak_jq::text::write_string;

use super::{JsonText, Value};

/// A message keeps the spelling of each number, and may not have one that has overflowed.
struct Writer {
    json: Vec<u8>,
    is_message: bool,
    overflow: Option<Number>,
}

impl Value {
    /// An error is the reason why no message can hold it.
    pub fn to_message(&self) -> Result<JsonText<'static>, String> {
        match self.spell(true) {
            (json, None) => Ok(JsonText(json.into())),
            (_, Some(Number::Integer(it))) => Err(format!(
                "{it} has overflowed, as an integer in a message has 64 bits; \
                 `tostring` keeps its digits, and `* 1.0` rounds it"
            )),
            (_, Some(Number::Double(_))) => Err("a number has overflowed to infinity".to_owned()),
        }
    }

    fn spell(&self, is_message: bool) -> (String, Option<Number>) {
        let mut writer = Writer {
            json: Vec::with_capacity(256),
            is_message,
            overflow: None,
        };
        self.write(&mut writer);
        let json = String::from_utf8(writer.json).expect("it is made of UTF-8");
        (json, writer.overflow)
    }

    fn write(&self, writer: &mut Writer) {
        writer.overflow = (writer.overflow).or(self.number().filter(|it| !it.fits_a_message()));
        let out = &mut writer.json;
        match self {
            Self::Null => out.extend_from_slice(b"null"),
            Self::Bool(true) => out.extend_from_slice(b"true"),
            Self::Bool(false) => out.extend_from_slice(b"false"),
            Self::Integer(it) => Number::Integer((*it).into()).write(out),
            Self::Double(it) => Number::Double(*it).write(out),
            Self::Spelt(it) => match &**it {
                // An integer beyond 128 bits has been read as a double.
                (double @ Number::Double(_), json)
                    if writer.is_message && !json.contains(['.', 'e', 'E']) =>
                {
                    double.write(out)
                }
                (_, json)
                    if !writer.is_message
                        && let Some(respelt) = respell_exponent(json) =>
                {
                    out.extend(respelt.bytes())
                }
                (_, json) => out.extend_from_slice(json.as_bytes()),
            },
            Self::Text(text) => write_string(text.as_bytes(), out),
            Self::List(items) => {
                out.push(b'[');
                for item in items.iter() {
                    item.write(writer);
                    writer.json.push(b',');
                }
                writer.json.pop_if(|last| *last == b',');
                writer.json.push(b']');
            }
            Self::Record(fields) => {
                out.push(b'{');
                for (name, value) in fields.iter() {
                    write_string(name.as_bytes(), &mut writer.json);
                    writer.json.push(b':');
                    value.write(writer);
                    writer.json.push(b',');
                }
                writer.json.pop_if(|last| *last == b',');
                writer.json.push(b'}');
            }
        }
    }

    /// The start of its JSON, cut as jq cuts it for an error.
    pub fn excerpt(&self, longest: usize) -> String {
        let json = self.to_string();
        if json.len() <= longest {
            return json;
        }
        let closing = Some(&json[json.len() - 1..]).filter(|_| self.number().is_none());
        let closing = closing.unwrap_or_default();
        let start = &json[..json.floor_char_boundary(longest - 3 - closing.len())];
        format!("{start}...{closing}")
    }
}

/// As `tojson` gives it.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.spell(false).0)
    }
}

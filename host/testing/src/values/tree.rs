//! A decoded message. Unlike a JSON value it can hold all that CBOR can: bytes, and a NaN.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::fmt::Write;

use ak_message::{Composer, Encoding, Kind, Value};
use minicbor::data::{Int, Type};
use minicbor::{Decoder, Encoder, decode, encode};

const CHECKED: &str = "the message has been checked";

#[derive(Clone, Debug)]
pub(crate) enum Tree {
    Null,
    Bool(bool),
    Integer(i128),
    Double(f64),
    Text(String),
    Bytes(Vec<u8>),
    List(Vec<Tree>),
    /// A record's fields, in the order in which they were written.
    Record(Vec<(String, Tree)>),
}

impl Tree {
    /// Decodes a message, which must have been validated.
    pub fn read(encoding: Encoding, message: &[u8]) -> Self {
        Self::of(encoding, Value::new(encoding, message))
    }

    fn of(encoding: Encoding, value: Value<'_>) -> Self {
        let members = value.members().into_iter();
        match value.kind() {
            Kind::List => Self::List(members.map(|each| Self::of(encoding, each.value)).collect()),
            Kind::Record => Self::Record(
                members
                    .map(|each| {
                        let name = String::from_utf8_lossy(&each.name).into_owned();
                        (name, Self::of(encoding, each.value))
                    })
                    .collect(),
            ),
            Kind::Scalar => {
                (value.integer()).map_or_else(|| scalar(encoding, value), Self::Integer)
            }
        }
    }

    pub fn write(&self, encoding: Encoding) -> Vec<u8> {
        match encoding {
            Encoding::Json => {
                let mut text = String::new();
                self.spell(false, &mut text);
                (text + "\n").into_bytes()
            }
            Encoding::Cbor => {
                let mut encoder = Encoder::new(Vec::new());
                self.encode(&mut encoder).expect("memory takes any value");
                encoder.into_writer()
            }
        }
    }

    /// One spelling for all equal values. As everywhere in the host, the order of fields makes
    /// no difference, and an integer never equals a double.
    pub fn key(&self) -> String {
        let mut key = String::new();
        self.spell(true, &mut key);
        key
    }

    fn spell(&self, is_canonical: bool, out: &mut String) {
        let quoted = |text: &str| serde_json::Value::from(text);
        let _ = match self {
            Self::Null => write!(out, "null"),
            Self::Bool(flag) => write!(out, "{flag}"),
            Self::Integer(number) => write!(out, "{number}"),
            // Adding zero turns −0.0 into the 0.0 that it equals.
            Self::Double(number) if is_canonical => write!(out, "{:?}", number + 0.0),
            Self::Double(number) => write!(out, "{number:?}"),
            Self::Text(text) => write!(out, "{}", quoted(text)),
            Self::Bytes(bytes) => write!(out, "b\"{}\"", bytes.escape_ascii()),
            Self::List(elements) => {
                out.push('[');
                for (index, element) in elements.iter().enumerate() {
                    out.extend((index > 0).then_some(','));
                    element.spell(is_canonical, out);
                }
                write!(out, "]")
            }
            Self::Record(fields) => {
                let fields: Vec<_> = match is_canonical {
                    true => by_name(fields).into_iter().collect(),
                    false => fields
                        .iter()
                        .map(|(name, value)| (&**name, value))
                        .collect(),
                };
                out.push('{');
                for (index, (name, value)) in fields.into_iter().enumerate() {
                    out.extend((index > 0).then_some(','));
                    let _ = write!(out, "{}:", quoted(name));
                    value.spell(is_canonical, out);
                }
                write!(out, "}}")
            }
        };
    }

    fn encode(&self, out: &mut Encoder<Vec<u8>>) -> Result<(), encode::Error<Infallible>> {
        match self {
            Self::Null => out.null().map(drop),
            Self::Bool(flag) => out.bool(*flag).map(drop),
            Self::Integer(number) => out.int(Int::try_from(*number).expect(CHECKED)).map(drop),
            Self::Double(number) => out.f64(*number).map(drop),
            Self::Text(text) => out.str(text).map(drop),
            Self::Bytes(bytes) => out.bytes(bytes).map(drop),
            Self::List(elements) => {
                out.array(elements.len() as u64)?;
                elements.iter().try_for_each(|element| element.encode(out))
            }
            Self::Record(fields) => {
                out.map(fields.len() as u64)?;
                (fields.iter()).try_for_each(|(name, value)| value.encode(out.str(name)?))
            }
        }
    }
}

/// A record's fields by name. Of two with one name, the later counts.
pub(super) fn by_name(fields: &[(String, Tree)]) -> BTreeMap<&str, &Tree> {
    fields
        .iter()
        .map(|(name, value)| (&**name, value))
        .collect()
}

/// Decodes a scalar that is not an integer. `Value` does not expose its bytes, so they are taken
/// from a list composed of it alone.
fn scalar(encoding: Encoding, value: Value<'_>) -> Tree {
    let (mut composer, mut list) = (Composer::new(encoding), Vec::new());
    composer.add(value);
    composer.write(&mut list).expect("it is only a list");
    if encoding == Encoding::Cbor {
        return cbor_scalar(Decoder::new(&list)).expect(CHECKED);
    }
    let text = str::from_utf8(list.trim_ascii()).expect(CHECKED);
    match text[1..text.len() - 1].trim_ascii() {
        "null" => Tree::Null,
        word @ ("true" | "false") => Tree::Bool(word == "true"),
        text if text.starts_with('"') => Tree::Text(serde_json::from_str(text).expect(CHECKED)),
        number => Tree::Double(number.parse().expect(CHECKED)),
    }
}

fn cbor_scalar(mut list: Decoder<'_>) -> Result<Tree, decode::Error> {
    list.array()?;
    Ok(match list.datatype()? {
        Type::Null => Tree::Null,
        Type::Bool => Tree::Bool(list.bool()?),
        Type::String | Type::StringIndef => Tree::Text(list.str_iter()?.collect::<Result<_, _>>()?),
        Type::Bytes | Type::BytesIndef => {
            Tree::Bytes(list.bytes_iter()?.collect::<Result<Vec<_>, _>>()?.concat())
        }
        _ => Tree::Double(list.f64()?),
    })
}

#[cfg(test)]
pub(super) fn json(text: &str) -> Tree {
    Tree::read(Encoding::Json, text.as_bytes())
}

#[cfg(test)]
mod tests {
    use ak_message::Bounds;

    use super::*;

    #[test]
    fn keys_are_equal_exactly_when_the_host_finds_the_values_equal() {
        let texts = [
            "1",
            "1.0",
            "10e-1",
            "0",
            "-0",
            "0.0",
            "-0.0",
            "1e300",
            "null",
            "true",
            r#""1""#,
            r#""é""#,
            r#""\u00e9""#,
            "[]",
            "{}",
            "[1,2]",
            "[ 1, 2 ]",
            "[[1],2]",
            "18446744073709551615",
            r#"{"a":1,"b":2}"#,
            r#"{"b":2,"\u0061":1}"#,
            r#"{"a":0,"b":2,"a":1}"#,
        ];
        for a in texts {
            for b in texts {
                let [x, y] = [a, b].map(|text| Value::new(Encoding::Json, text.as_bytes()));
                assert_eq!(json(a).key() == json(b).key(), x.equals(y), "{a} {b}");
            }
        }
    }

    #[test]
    fn a_value_survives_its_encoding() {
        let plain = json(r#"{"z":[null,false,-9223372036854775808,2.0,1e-7],"\n":"é\"","a":{}}"#);
        let exotic = Tree::List(vec![Tree::Bytes(vec![0, 255]), Tree::Double(f64::NAN)]);
        for (tree, encoding) in [
            (&plain, Encoding::Json),
            (&plain, Encoding::Cbor),
            (&exotic, Encoding::Cbor),
        ] {
            let message = tree.write(encoding);
            encoding.check(&message, Bounds::default()).unwrap();
            assert_eq!(
                format!("{:?}", Tree::read(encoding, &message)),
                format!("{tree:?}")
            );
        }
    }
}

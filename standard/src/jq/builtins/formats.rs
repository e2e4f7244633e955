//! `@csv` and the other ways of writing a value as text.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::Entry;
use crate::jq::error::{Outcome, fail, unfit};
use crate::value::Value;

const RESERVED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');
const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);
/// The ampersand is escaped first, and unescaped last.
const ENTITIES: [(&str, &str); 5] = [
    ("&", "&amp;"),
    ("<", "&lt;"),
    (">", "&gt;"),
    ("'", "&apos;"),
    ("\"", "&quot;"),
];
const TSV_ESCAPES: [(&str, &str); 5] = [
    ("\\", "\\\\"),
    ("\t", "\\t"),
    ("\n", "\\n"),
    ("\r", "\\r"),
    ("\0", "\\0"),
];

pub const ALL: &[Entry] = &[
    ("tostring", 0, |it, _, _| Ok(to_string(it))),
    ("@text", 0, |it, _, _| Ok(to_string(it))),
    ("tojson", 0, |it, _, _| Ok(it.to_string().into())),
    ("@json", 0, |it, _, _| Ok(it.to_string().into())),
    ("@html", 0, |it, _, _| {
        Ok(replaced(&as_text(&it), ENTITIES).into())
    }),
    ("unescape_html", 0, |it, _, _| {
        let reversed = ENTITIES
            .into_iter()
            .rev()
            .map(|(plain, entity)| (entity, plain));
        Ok(replaced(&as_text(&it), reversed).into())
    }),
    ("@uri", 0, |it, _, _| {
        Ok(utf8_percent_encode(&as_text(&it), RESERVED_IN_URI)
            .to_string()
            .into())
    }),
    ("@urid", 0, |it, _, _| decode_uri(&to_string(it))),
    ("@base64", 0, |it, _, _| {
        Ok(BASE64.encode(&*as_text(&it)).into())
    }),
    ("@base64d", 0, |it, _, _| {
        let bytes = BASE64.decode(as_text(&it).split('=').next().unwrap_or_default());
        let bytes = bytes.map_err(|_| unfit(&to_string(it), "is not valid base64 data"))?;
        Ok(Value::from(&*String::from_utf8_lossy(&bytes)))
    }),
    ("@csv", 0, |it, _, _| {
        row(&it, "csv", ",", |text| {
            format!("\"{}\"", replaced(text, [("\"", "\"\""), ("\0", "\\0")]))
        })
    }),
    ("@tsv", 0, |it, _, _| {
        row(&it, "tsv", "\t", |text| replaced(text, TSV_ESCAPES))
    }),
    ("@sh", 0, |it, _, _| {
        let words = it
            .list()
            .unwrap_or(std::slice::from_ref(&it))
            .iter()
            .map(shell_word);
        Ok(words.collect::<Outcome<Vec<_>>>()?.join(" ").into())
    }),
    ("format", 1, |it, with, site| {
        let name = (with[0].text()).ok_or_else(|| unfit(&with[0], "is not a valid format"))?;
        match super::find(&format!("@{name}"), 0) {
            Some(format) => format(it, &[], site),
            None => fail(format!("{name} is not a valid format")),
        }
    }),
];

pub fn as_text(value: &Value) -> Cow<'_, str> {
    (value.text()).map_or_else(|| value.to_string().into(), Cow::from)
}

fn to_string(value: Value) -> Value {
    match value {
        Value::Text(_) => value,
        _ => value.to_string().into(),
    }
}

fn replaced<'a>(text: &str, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let replace = |text: String, (from, to)| match text.contains(from) {
        true => text.replace(from, to),
        false => text,
    };
    pairs.into_iter().fold(text.to_owned(), replace)
}

fn decode_uri(value: &Value) -> Outcome {
    let text = as_text(value);
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    match percent_decode_str(&text).decode_utf8() {
        Ok(decoded) if text.split('%').skip(1).all(is_escape) => Ok(Value::from(&*decoded)),
        _ => Err(unfit(value, "is not a valid uri encoding")),
    }
}

fn row(value: &Value, format: &str, delimiter: &str, escape: fn(&str) -> String) -> Outcome {
    let complaint = || unfit(value, &format!("cannot be {format}-formatted, only array"));
    let cells = value
        .list()
        .ok_or_else(complaint)?
        .iter()
        .map(|cell| match cell {
            Value::Text(text) => Ok(escape(text)),
            Value::List(_) | Value::Record(_) => Err(unfit(cell, "is not valid in a csv row")),
            _ => Ok(Some(cell.to_string())
                .filter(|it| it != "null")
                .unwrap_or_default()),
        });
    Ok(cells.collect::<Outcome<Vec<_>>>()?.join(delimiter).into())
}

fn shell_word(value: &Value) -> Outcome<String> {
    match value {
        Value::Text(text) => Ok(format!(
            "'{}'",
            replaced(text, [("'", r"'\''"), ("\0", "\\0")])
        )),
        Value::List(_) | Value::Record(_) => Err(unfit(value, "can not be escaped for shell")),
        _ => Ok(value.to_string()),
    }
}

//! Functions of text, and conversions from it.

use super::Entry;
use crate::jq::arithmetic;
use crate::jq::error::{Outcome, fail, unfit};
use crate::value::{self, Value};

const NEEDS_TEXT_TO_EXPLODE: &str = "explode input must be a string";
const NEEDS_TEXT_TO_TRIM: &str = "trim input must be a string";

pub const ALL: &[Entry] = &[
    ("tonumber", 0, |it, _, _| match &it {
        Value::Text(text) if let Some(number) = Value::parse_number(text) => Ok(number),
        _ if it.number().is_some() => Ok(it),
        _ => Err(unfit(&it, "cannot be parsed as a number")),
    }),
    ("toboolean", 0, |it, _, _| match &it {
        Value::Text(text) if let Ok(truth) = text.parse() => Ok(Value::Bool(truth)),
        Value::Bool(_) => Ok(it),
        _ => Err(unfit(&it, "cannot be parsed as a boolean")),
    }),
    ("fromjson", 0, |it, _, _| {
        let text = (it.text()).ok_or_else(|| unfit(&it, "only strings can be parsed"))?;
        value::read(text).map_err(|at| unfit(&it, &format!("stops being JSON at byte {at}")))
    }),
    ("utf8bytelength", 0, |it, _, _| {
        let length = it.text().map(|text| text.len().into());
        length.ok_or_else(|| unfit(&it, "only strings have UTF-8 byte length"))
    }),
    ("tobytes", 0, |it, _, _| {
        let bytes = it
            .text()
            .map(|text| text.bytes().map(usize::from).collect());
        bytes.ok_or_else(|| unfit(&it, "cannot be converted to bytes"))
    }),
    ("startswith", 1, |it, with, _| {
        texts(&it, with, "startswith").map(|(text, start)| text.starts_with(start).into())
    }),
    ("endswith", 1, |it, with, _| {
        texts(&it, with, "endswith").map(|(text, end)| text.ends_with(end).into())
    }),
    ("ltrimstr", 1, |it, with, _| {
        let (text, start) = texts(&it, with, "startswith")?;
        Ok(text.strip_prefix(start).unwrap_or(text).into())
    }),
    ("rtrimstr", 1, |it, with, _| {
        let (text, end) = texts(&it, with, "endswith")?;
        Ok(text.strip_suffix(end).unwrap_or(text).into())
    }),
    ("trim", 0, |it, _, _| {
        Ok(it.text().ok_or(NEEDS_TEXT_TO_TRIM)?.trim().into())
    }),
    ("ltrim", 0, |it, _, _| {
        Ok(it.text().ok_or(NEEDS_TEXT_TO_TRIM)?.trim_start().into())
    }),
    ("rtrim", 0, |it, _, _| {
        Ok(it.text().ok_or(NEEDS_TEXT_TO_TRIM)?.trim_end().into())
    }),
    ("ascii_downcase", 0, |it, _, _| {
        Ok(it
            .text()
            .ok_or(NEEDS_TEXT_TO_EXPLODE)?
            .to_ascii_lowercase()
            .into())
    }),
    ("ascii_upcase", 0, |it, _, _| {
        Ok(it
            .text()
            .ok_or(NEEDS_TEXT_TO_EXPLODE)?
            .to_ascii_uppercase()
            .into())
    }),
    ("explode", 0, |it, _, _| {
        let text = it.text().ok_or(NEEDS_TEXT_TO_EXPLODE)?;
        Ok(text.chars().map(|it| it as usize).collect())
    }),
    ("implode", 0, |it, _, _| {
        let codes = it.list().ok_or("implode input must be an array")?;
        codes
            .iter()
            .map(character)
            .collect::<Outcome<String>>()
            .map(Value::from)
    }),
    ("split", 1, |it, with, _| {
        match it.text().zip(with[0].text()) {
            Some((text, separator)) => Ok(arithmetic::split(text, separator)),
            None => fail("split input and separator must be strings"),
        }
    }),
];

fn texts<'a>(input: &'a Value, with: &'a [Value], name: &str) -> Outcome<(&'a str, &'a str)> {
    let both = input.text().zip(with[0].text());
    both.ok_or_else(|| format!("{name}() requires string inputs").into())
}

fn character(code: &Value) -> Outcome<char> {
    let complaint = "can't be imploded, unicode codepoint needs to be numeric";
    let number = code.double().filter(|it| !it.is_nan());
    let code = u32::try_from(number.ok_or_else(|| unfit(code, complaint))? as i64);
    Ok(code
        .ok()
        .and_then(char::from_u32)
        .unwrap_or(char::REPLACEMENT_CHARACTER))
}

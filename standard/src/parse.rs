//! Takes text apart with a regular expression.

use astrakahn::transductor;
use jaq_json::{Map, Val};
use regex::Regex;
use serde::Deserialize;

use crate::json::{self, Json, Names};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    pattern: Pattern,
    #[serde(default = "json::line")]
    field: String,
    /// Groups that never become numbers.
    #[serde(default)]
    text: Names,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Pattern(Regex);

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(pattern: String) -> Result<Self, String> {
        let regex = Regex::new(&pattern).map_err(|error| {
            let error = error.to_string();
            let why = error.rsplit("error: ").next().unwrap_or_default();
            format!("the pattern is not a regular expression: {why}")
        })?;
        if regex.capture_names().flatten().next().is_none() {
            return Err("the pattern has no named group, such as (?<status>[0-9]+)".to_owned());
        }
        Ok(Self(regex))
    }
}

/// Puts the named groups of a regular expression in the place of a field.
#[transductor(__positional = "pattern, field")]
fn parse(
    message: Json,
    Parameters {
        pattern,
        field,
        text,
    }: &Parameters,
) -> Result<Option<Json>, String> {
    let line = message.text_field(field)?;
    let found = match pattern.0.captures(line) {
        Some(found) => found,
        None if line.trim().is_empty() && message.fields()?.len() == 1 => return Ok(None),
        None => return Err(format!("its `{field}` does not match the pattern")),
    };
    let mut fields: Map = message.fields()?.clone();
    fields.shift_remove(&json::text(field));
    for name in pattern.0.capture_names().flatten() {
        let value = found.name(name).map_or(Val::Null, |group| {
            let number = number(group.as_str()).filter(|_| !text.0.iter().any(|kept| kept == name));
            number.unwrap_or_else(|| json::text(group.as_str()))
        });
        fields.insert(json::text(name), value);
    }
    Ok(Some(Json(Val::obj(fields))))
}

/// As for a cell of a table: only if printing the number gives the text back.
fn number(text: &str) -> Option<Val> {
    let prints_back = match text.split_once('.') {
        None => text.parse::<i128>().is_ok_and(|n| {
            (i64::MIN.into()..=u64::MAX.into()).contains(&n) && n.to_string() == text
        }),
        Some((_, fraction)) => {
            let shortest = text.trim_end_matches('0').trim_end_matches('.');
            fraction.ends_with(|c: char| c.is_ascii_digit())
                && text.parse::<f64>().is_ok_and(|x| x.to_string() == shortest)
        }
    };
    prints_back.then(|| json::parse(text).ok())?
}

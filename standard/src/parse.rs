//! Takes text apart with a regular expression.

use std::cell::RefCell;

use ak_jq::number;
use ak_jq::text::write_string;
use astrakahn::transductor;
use regex::{CaptureLocations, Regex};
use serde::Deserialize;

use crate::json::{self, Json, Names};
use crate::value::{self, JsonText, Value};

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
struct Pattern {
    regex: Regex,
    /// The number and the name of each named group, and what stands before its value in a record.
    groups: Vec<(usize, String, String)>,
    found: RefCell<CaptureLocations>,
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(pattern: String) -> Result<Self, String> {
        let regex = Regex::new(&pattern).map_err(|error| {
            let error = error.to_string();
            let why = error.rsplit("error: ").next().unwrap_or_default();
            format!("the pattern is not a regular expression: {why}")
        })?;
        let names = regex.capture_names().enumerate();
        let groups = Vec::from_iter(names.filter_map(|(it, name)| {
            Some((it, name?.to_owned(), format!(",{}:", Value::from(name?))))
        }));
        if groups.is_empty() {
            return Err("the pattern has no named group, such as (?<status>[0-9]+)".to_owned());
        }
        Ok(Self {
            found: regex.capture_locations().into(),
            regex,
            groups,
        })
    }
}

/// Puts the named groups of a regular expression in the place of a field.
#[transductor(__positional = "pattern, field")]
fn parse(
    message: JsonText<'_>,
    Parameters {
        pattern,
        field,
        text,
    }: &Parameters,
) -> Result<Option<JsonText<'static>>, String> {
    // A line of a text file has no other field, and need not become a record first.
    let (alone, whole);
    let (line, others) = match value::read_lone_text(&message.0, field) {
        Some(line) => {
            alone = line;
            (&*alone, None)
        }
        None => {
            whole = Json(json::parse(&message.0)?);
            (
                whole.text_field(field)?,
                Some(whole.fields()?).filter(|it| it.len() > 1),
            )
        }
    };
    let found = &mut *pattern.found.borrow_mut();
    match pattern.regex.captures_read(found, line) {
        Some(_) => {}
        None if others.is_none() && line.trim().is_empty() => return Ok(None),
        None => return Err(format!("its `{field}` does not match the pattern")),
    }
    let mut record = Vec::with_capacity(2 * line.len());
    for (group, name, label) in &pattern.groups {
        record.extend_from_slice(label.as_bytes());
        match found.get(*group).map(|(start, end)| &line[start..end]) {
            None => record.extend_from_slice(b"null"),
            Some(it) if is_number(it) && !text.0.contains(name) => {
                record.extend_from_slice(it.as_bytes())
            }
            Some(it) => write_string(it.as_bytes(), &mut record),
        }
    }
    record[0] = b'{';
    record.push(b'}');
    let record = String::from_utf8(record).expect("it is made of UTF-8");
    let Some(mut fields) = others.cloned() else {
        return Ok(Some(JsonText(record.into())));
    };
    fields.shift_remove(field.as_str());
    fields.extend(Json(json::parse(&record)?).fields()?.clone());
    Value::from(fields).to_message().map(Some)
}

/// As for a cell of a table: only if printing the number gives the text back.
fn is_number(text: &str) -> bool {
    if !text.starts_with(|c: char| c == '-' || c.is_ascii_digit()) {
        return false;
    }
    if number::is_short_json(text.as_bytes()) && number::is_plainly_spelt(text.as_bytes()) {
        return true;
    }
    match text.split_once('.') {
        None => text.parse::<i128>().is_ok_and(|n| {
            (i64::MIN.into()..=u64::MAX.into()).contains(&n) && n.to_string() == text
        }),
        Some((_, fraction)) => {
            let shortest = text.trim_end_matches('0').trim_end_matches('.');
            fraction.bytes().all(|byte| byte.is_ascii_digit())
                && !fraction.is_empty()
                && text.parse::<f64>().is_ok_and(|x| x.to_string() == shortest)
        }
    }
}

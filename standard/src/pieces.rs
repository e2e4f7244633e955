//! Boxes that make a list of messages from one.

use astrakahn::inductor;
use serde::Deserialize;

use crate::json::{self, Json};
use crate::value::Value;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SplitParameters {
    by: Option<Separator>,
    #[serde(default = "json::line")]
    field: String,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Separator(String);

impl TryFrom<String> for Separator {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        (!text.is_empty())
            .then_some(Self(text))
            .ok_or("`by` is empty")
    }
}

/// Sends the message once for each piece of a field's text, with that piece in its place.
#[inductor(__positional = "by, field")]
fn split(
    message: &Json,
    done: &mut usize,
    SplitParameters { by, field }: &SplitParameters,
) -> Result<Option<Json>, String> {
    let rest = match message.field(field)? {
        Value::Null => None,
        Value::Text(text) => text.as_bytes().get(*done..).filter(|_| !text.is_empty()),
        // A cell with one number in it has been read as that.
        number if number.number().is_some() => {
            return (std::mem::replace(done, 1) == 0)
                .then(|| message.with(field, Value::from(&*number.to_message()?.0)))
                .transpose();
        }
        _ => return message.text_field(field).map(|_| None),
    };
    let Some(rest) = rest else { return Ok(None) };
    let (start, length, gap) = match by.as_ref().map(|by| by.0.as_bytes()) {
        Some(by) => (
            0,
            rest.windows(by.len())
                .position(|window| window == by)
                .unwrap_or(rest.len()),
            by.len(),
        ),
        None => {
            let Some(start) = rest.iter().position(|byte| !byte.is_ascii_whitespace()) else {
                return Ok(None);
            };
            (
                start,
                rest[start..]
                    .iter()
                    .take_while(|byte| !byte.is_ascii_whitespace())
                    .count(),
                0,
            )
        }
    };
    *done += start + length + gap;
    message
        .with(
            field,
            Value::from(&*String::from_utf8_lossy(&rest[start..][..length])),
        )
        .map(Some)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExplodeParameters {
    field: Option<String>,
}

/// Sends each element of a list: alone, or in the place of the field that has the list.
#[inductor(__positional = "field")]
fn explode(
    message: &Json,
    done: &mut usize,
    ExplodeParameters { field }: &ExplodeParameters,
) -> Result<Option<Json>, String> {
    let element = match (
        field
            .as_ref()
            .map_or(Ok(&message.0), |field| message.field(field))?,
        field,
    ) {
        (Value::Null, _) => None,
        (Value::List(elements), _) => elements.get(*done).cloned(),
        (_, None) => {
            return Err("it is not a list; explode[\"FIELD\"] takes one from a record".to_owned());
        }
        (other, Some(field)) => {
            return Err(format!(
                "its field `{field}` is {}, and not a list",
                json::shown(other)
            ));
        }
    };
    *done += 1;
    let in_place = |element| match field {
        Some(field) => message.with(field, element),
        None => Ok(Json(element)),
    };
    element.map(in_place).transpose()
}

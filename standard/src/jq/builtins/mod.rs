//! The built-in functions that are written in Rust. Each gives one value.

mod dialect;
mod formats;
mod lists;
mod math;
mod regex;
mod text;
mod time;

use super::error::{Outcome, both_unfit, fail, unfit};
use super::paths;
use super::program::Site;
use crate::value::{self, Value};

/// It takes its input, the values of its arguments, and the place of the call.
pub type Native = fn(Value, &[Value], &Site) -> Outcome;
/// A name, and how many arguments it takes.
type Entry = (&'static str, usize, Native);

pub fn all() -> impl Iterator<Item = Entry> {
    let tables = [
        ANY,
        formats::ALL,
        lists::ALL,
        math::ALL,
        regex::ALL,
        text::ALL,
        time::ALL,
    ];
    tables.into_iter().flatten().copied()
}

pub fn find(name: &str, arity: usize) -> Option<Native> {
    all().find_map(|it| (it.0 == name && it.1 == arity).then_some(it.2))
}

/// The functions that take values of any type.
const ANY: &[Entry] = &[
    ("not", 0, |it, _, _| Ok((!it.is_true()).into())),
    ("type", 0, |it, _, _| Ok(it.kind().into())),
    ("isboolean", 0, |it, _, _| {
        Ok(matches!(it, Value::Bool(_)).into())
    }),
    ("isnumber", 0, |it, _, _| Ok(it.number().is_some().into())),
    ("isstring", 0, |it, _, _| Ok(it.text().is_some().into())),
    ("isarray", 0, |it, _, _| Ok(it.list().is_some().into())),
    ("isobject", 0, |it, _, _| {
        Ok(matches!(it, Value::Record(_)).into())
    }),
    ("error", 0, |it, _, _| Err(it)),
    ("error", 1, |_, with, _| Err(with[0].clone())),
    ("length", 0, |it, _, _| length(it)),
    ("keys", 0, |it, _, _| match &it {
        Value::Record(fields) => Ok((value::sorted_names(fields)
            .into_iter()
            .cloned()
            .map(Value::Text))
        .collect()),
        _ => keys(&it),
    }),
    ("keys_unsorted", 0, |it, _, _| keys(&it)),
    ("has", 1, |it, with, _| has(&it, &with[0])),
    ("contains", 1, |it, with, _| {
        let is_alike = it.kind() == with[0].kind() && it.is_true() == with[0].is_true();
        (is_alike.then(|| contains(&it, &with[0]).into()))
            .ok_or_else(|| both_unfit(&it, &with[0], "cannot have their containment checked"))
    }),
    ("setpath", 2, |mut it, with, _| {
        paths::replace(&mut it, paths::keys_of(&with[0])?, with[1].clone()).map(|_| it)
    }),
    ("delpaths", 1, |it, with, _| delete_paths(it, &with[0])),
    ("env", 0, |_, _, _| {
        let variables = std::env::vars().map(|(name, it)| (name.into(), it.into()));
        Ok(value::Fields::from_iter(variables).into())
    }),
    ("debug", 0, |it, _, _| {
        eprintln!("[\"DEBUG:\",{it}]");
        Ok(it)
    }),
    ("stderr", 0, |it, _, _| {
        eprintln!("{}", formats::as_text(&it));
        Ok(it)
    }),
];

fn length(value: Value) -> Outcome {
    Ok(match &value {
        Value::Null => 0.into(),
        Value::Bool(_) => return Err(unfit(&value, "has no length")),
        Value::Text(text) => text.chars().count().into(),
        Value::List(items) => items.len().into(),
        Value::Record(fields) => fields.len().into(),
        _ => math::abs(value)?,
    })
}

fn keys(value: &Value) -> Outcome {
    match value {
        Value::Record(fields) => Ok(fields.keys().cloned().map(Value::Text).collect()),
        Value::List(items) => Ok((0..items.len()).collect()),
        _ => Err(unfit(value, "has no keys")),
    }
}

fn has(container: &Value, key: &Value) -> Outcome {
    Ok(Value::Bool(match (container, key) {
        (Value::Null, _) => false,
        (Value::Record(fields), Value::Text(name)) => fields.contains_key(name),
        (Value::List(items), _) if let Some(index) = key.double() => {
            index > -1.0 && index < items.len() as f64
        }
        _ => {
            let (container, key) = (container.kind(), key.kind());
            return fail(format!("Cannot check whether {container} has a {key} key"));
        }
    }))
}

fn contains(whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (Value::Text(whole), Value::Text(part)) => whole.contains(&**part),
        (Value::List(whole), Value::List(part)) => {
            (part.iter()).all(|part| whole.iter().any(|it| contains(it, part)))
        }
        (Value::Record(whole), Value::Record(part)) => {
            (part.iter()).all(|(name, part)| whole.get(name).is_some_and(|it| contains(it, part)))
        }
        _ => whole == part,
    }
}

fn delete_paths(mut root: Value, all: &Value) -> Outcome {
    let mut doomed = Vec::new();
    for path in all.list().ok_or("Paths must be specified as an array")? {
        let complaint = || format!("Path must be specified as array, not {}", path.kind());
        doomed.push(path.list().ok_or_else(complaint)?);
    }
    paths::delete(&mut root, doomed).map(|()| root)
}

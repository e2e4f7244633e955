//! Functions of lists. One whose name ends in `_by` is given the list of each element's keys.

use std::cmp::Ordering;

use ak_jq::number::Arithmetic;

use super::{Entry, keys, length};
use crate::jq::error::{Outcome, both_unfit, cannot_iterate, described, fail, unfit};
use crate::jq::program::Site;
use crate::jq::{arithmetic, paths};
use crate::value::{Fields, Value};

pub const ALL: &[Entry] = &[
    ("sort", 0, |it, _, site| {
        Ok(elements(&sorted(&it, None, site)?))
    }),
    ("sort_by", 1, |it, keys, site| {
        Ok(elements(&sorted(&it, keys.first(), site)?))
    }),
    ("group_by", 1, |it, keys, _| {
        groups(&it, keys.first(), elements)
    }),
    ("unique", 0, |it, _, _| {
        groups(&it, None, |group| group[0].1.clone())
    }),
    ("unique_by", 1, |it, keys, _| {
        groups(&it, keys.first(), |group| group[0].1.clone())
    }),
    ("min", 0, |it, _, site| {
        extreme(&it, &it, Ordering::is_lt, site)
    }),
    ("max", 0, |it, _, site| {
        extreme(&it, &it, Ordering::is_ge, site)
    }),
    ("min_by", 1, |it, keys, site| {
        extreme(&it, &keys[0], Ordering::is_lt, site)
    }),
    ("max_by", 1, |it, keys, site| {
        extreme(&it, &keys[0], Ordering::is_ge, site)
    }),
    ("add", 0, |it, _, _| add(&it)),
    ("join", 1, |it, with, _| join(&it, &with[0])),
    ("reverse", 0, |it, _, _| {
        let count = length(it.clone())?.double().unwrap_or_default();
        let from_end = |index| paths::index(&it, &Value::Double(count - 1.0 - index as f64));
        (0..count.ceil() as usize).map(from_end).collect()
    }),
    ("flatten", 0, |it, _, _| flatten(&it, f64::INFINITY)),
    ("flatten", 1, |it, with, _| match with[0].double() {
        Some(depth @ 0.0..) => flatten(&it, depth),
        _ => fail("flatten depth must not be negative"),
    }),
    ("indices", 1, |it, with, _| indices(&it, &with[0])),
    ("bsearch", 1, |it, with, _| {
        let items = (it.list()).ok_or_else(|| unfit(&it, "cannot be searched from"))?;
        let found = items.binary_search_by(|item| item.sort_order(&with[0]));
        Ok(Value::Integer(
            found.map_or_else(|it| -1 - it as i64, |it| it as i64),
        ))
    }),
    ("to_entries", 0, |it, _, _| {
        let names = keys(&it)?;
        let entry = |(key, value): (&Value, &Value)| {
            Value::record([("key", key.clone()), ("value", value.clone())])
        };
        Ok(members(&names)?.zip(members(&it)?).map(entry).collect())
    }),
    ("from_entries", 0, |it, _, _| {
        members(&it)?
            .map(entry)
            .collect::<Outcome<Fields>>()
            .map(Value::from)
    }),
];

/// A key, and the element that has it.
type Keyed<'a> = (&'a Value, &'a Value);

fn members(container: &Value) -> Outcome<Box<dyn Iterator<Item = &Value> + '_>> {
    match container {
        Value::List(items) => Ok(Box::new(items.iter())),
        Value::Record(fields) => Ok(Box::new(fields.values())),
        _ => Err(cannot_iterate(container)),
    }
}

fn elements(keyed: &[Keyed<'_>]) -> Value {
    keyed.iter().map(|it| it.1.clone()).collect()
}

fn order(one: &Value, other: &Value, site: &Site) -> Ordering {
    match one.list().zip(other.list()) {
        Some((one, other)) => one
            .iter()
            .zip(other)
            .for_each(|(a, b)| site.note_order(a, b)),
        None => site.note_order(one, other),
    }
    one.sort_order(other)
}

fn sorted<'a>(list: &'a Value, keys: Option<&'a Value>, site: &Site) -> Outcome<Vec<Keyed<'a>>> {
    let items = list.list().ok_or_else(|| match keys {
        Some(keys) => both_unfit(list, keys, "cannot be sorted, as they are not both arrays"),
        None => unfit(list, "cannot be sorted, as it is not an array"),
    })?;
    let mut keyed = Vec::from_iter(members(keys.unwrap_or(list))?.zip(items));
    keyed.sort_by(|a, b| order(a.0, b.0, site));
    Ok(keyed)
}

fn groups(list: &Value, keys: Option<&Value>, make: fn(&[Keyed<'_>]) -> Value) -> Outcome {
    let keyed = sorted(list, keys, &Site::default())?;
    Ok(keyed.chunk_by(|a, b| a.0 == b.0).map(make).collect())
}

fn extreme(list: &Value, keys: &Value, beats: fn(Ordering) -> bool, site: &Site) -> Outcome {
    let items = (list.list()).ok_or_else(|| both_unfit(list, keys, "cannot be iterated over"))?;
    let best = (members(keys)?.zip(items)).reduce(|best, it| {
        if beats(order(it.0, best.0, site)) {
            it
        } else {
            best
        }
    });
    Ok(best.map(|it| it.1.clone()).into())
}

fn add(terms: &Value) -> Outcome {
    // Adding texts one by one would copy the sum each time.
    match members(terms)?.map(Value::text).collect::<Option<String>>() {
        Some(text) if !text.is_empty() => Ok(text.into()),
        _ => members(terms)?.try_fold(Value::Null, |sum, term| {
            arithmetic::apply(sum, Arithmetic::Add, term.clone())
        }),
    }
}

fn join(list: &Value, separator: &Value) -> Outcome {
    let mut joined = String::new();
    let cannot_add = |joined: &str, it| both_unfit(&joined.into(), it, "cannot be added");
    for (index, member) in members(list)?.enumerate() {
        if index > 0 && !separator.is_null() {
            joined += (separator.text()).ok_or_else(|| cannot_add(&joined, separator))?;
        }
        match member {
            Value::Null => {}
            Value::Text(text) => joined += text,
            Value::List(_) | Value::Record(_) => return Err(cannot_add(&joined, member)),
            _ => joined += &member.to_string(),
        }
    }
    Ok(joined.into())
}

fn flatten(container: &Value, depth: f64) -> Outcome {
    fn push(item: &Value, depth: f64, flat: &mut Vec<Value>) {
        match item.list().filter(|_| depth != 0.0) {
            Some(items) => items.iter().for_each(|it| push(it, depth - 1.0, flat)),
            None => flat.push(item.clone()),
        }
    }
    let mut flat = Vec::new();
    members(container)?.for_each(|it| push(it, depth, &mut flat));
    Ok(Value::List(flat.into()))
}

fn indices(whole: &Value, part: &Value) -> Outcome {
    match (whole, part) {
        (Value::Text(whole), Value::Text(part)) => {
            let is_there = |at: usize| !part.is_empty() && whole[at..].starts_with(&**part);
            let starts = whole.char_indices().enumerate();
            Ok(starts
                .filter(|it| is_there(it.1.0))
                .map(|it| it.0)
                .collect())
        }
        (Value::List(_), _) if part.list().is_none() => {
            paths::index(whole, &Value::from_iter([part.clone()]))
        }
        _ => paths::index(whole, part),
    }
}

fn entry(entry: &Value) -> Outcome<(std::rc::Rc<str>, Value)> {
    let field = |name: &str| paths::index(entry, &name.into());
    let mut key = Value::Null;
    for name in ["key", "Key", "name", "Name"] {
        if !key.is_true() {
            key = field(name)?;
        }
    }
    let Value::Text(key) = key else {
        return fail(format!("Cannot use {} as object key", described(&key)));
    };
    let has_value = matches!(entry, Value::Record(fields) if fields.contains_key("value"));
    Ok((key, field(if has_value { "value" } else { "Value" })?))
}

//! Getting, setting and deleting a part of a value.
//!
//! A key is a name, an index, or a slice, which is a record with `start` and `end`.

use std::ops::Range;
use std::rc::Rc;

use ak_jq::slice;

use super::error::{Outcome, cannot_index, fail};
use crate::value::{Fields, Value};

/// Setting an element fills the list up to it.
const LARGEST_INDEX: f64 = 536_870_911.0;

#[inline]
pub fn index(target: &Value, key: &Value) -> Outcome {
    Ok(match (target, key) {
        (Value::Record(fields), Value::Text(name)) => fields.get(name).cloned().into(),
        (Value::List(items), _) if let Some(index) = key.double() => {
            (slice::position(index, items.len()).map(|it| items[it].clone())).into()
        }
        (Value::List(items), Value::Record(bounds)) => {
            items[range(bounds, items.len())?].iter().cloned().collect()
        }
        (Value::Text(text), Value::Record(bounds)) => {
            let [from, to] = ends(bounds)?;
            slice::of_text(text, from, to).into()
        }
        (Value::List(items), Value::List(part)) => {
            let starts = (0..items.len()).filter(|it| items[*it..].starts_with(part));
            starts.filter(|_| !part.is_empty()).collect()
        }
        (Value::Null, Value::Text(_) | Value::Record(_)) => Value::Null,
        (Value::Null, _) if key.number().is_some() => Value::Null,
        _ => return Err(cannot_index(target, key)),
    })
}

fn ends(bounds: &Fields) -> Outcome<[Option<f64>; 2]> {
    let end = |name| match bounds.get(name) {
        Some(Value::Null) => Ok(None),
        Some(bound) if let Some(bound) = bound.double() => Ok(Some(bound)),
        _ => fail("Array/string slice indices must be integers"),
    };
    Ok([end("start")?, end("end")?])
}

fn range(bounds: &Fields, length: usize) -> Outcome<Range<usize>> {
    ends(bounds).map(|[from, to]| slice::bounds(from, to, length))
}

pub fn keys_of(path: &Value) -> Outcome<&[Value]> {
    (path.list()).ok_or_else(|| "Path must be specified as an array".into())
}

pub fn get(root: &Value, path: &[Value]) -> Outcome {
    (path.iter()).try_fold(root.clone(), |part, key| index(&part, key))
}

/// Makes whatever is missing on the way. Gives what was there.
pub fn replace(root: &mut Value, path: &[Value], new: Value) -> Outcome {
    let Some((key, rest)) = path.split_first() else {
        return Ok(std::mem::replace(root, new));
    };
    if index(root, key).is_ok() && root.is_null() {
        *root = match key {
            Value::Text(_) => Fields::default().into(),
            _ => Value::List(Rc::default()),
        };
    }
    match (root, key) {
        (Value::Record(fields), Value::Text(name)) => {
            let field = Rc::make_mut(fields).entry(name.clone()).or_default();
            replace(field, rest, new)
        }
        (Value::List(items), _) if let Some(index) = key.double() => {
            let items = Rc::make_mut(items);
            let position = match slice::position(index, items.len()) {
                Some(position) => position,
                None if index.is_nan() => return fail("Cannot set array element at NaN index"),
                None if index <= -1.0 => return fail("Out of bounds negative array index"),
                None if index > LARGEST_INDEX => return fail("Array index too large"),
                None => index as usize,
            };
            items.resize(items.len().max(position + 1), Value::Null);
            replace(&mut items[position], rest, new)
        }
        (Value::List(items), Value::Record(bounds)) => {
            let range = range(bounds, items.len())?;
            let mut part = items[range.clone()].iter().cloned().collect();
            let old = replace(&mut part, rest, new)?;
            let part =
                (part.list()).ok_or("A slice of an array can only be assigned another array")?;
            Rc::make_mut(items).splice(range, part.iter().cloned());
            Ok(old)
        }
        (Value::Text(_), Value::Record(_)) => fail("Cannot update string slices"),
        (list @ Value::List(_), Value::List(_)) => fail(format!(
            "Cannot update field at array index of {}",
            list.kind()
        )),
        (other, _) => Err(cannot_index(other, key)),
    }
}

/// Each path names a part of `root` as it is before any is deleted.
pub fn delete(root: &mut Value, mut paths: Vec<&[Value]>) -> Outcome<()> {
    if paths.iter().any(|path| path.is_empty()) {
        *root = Value::Null;
        return Ok(());
    }
    paths.sort_by(|a, b| a[0].sort_order(&b[0]));
    let mut doomed = Vec::new();
    for group in paths.chunk_by(|a, b| a[0] == b[0]) {
        let key = &group[0][..1];
        if group.iter().any(|path| path.len() == 1) {
            doomed.push(&key[0]);
        } else if let mut part = get(root, key)?
            && !part.is_null()
        {
            delete(&mut part, group.iter().map(|path| &path[1..]).collect())?;
            replace(root, key, part)?;
        }
    }
    delete_members(root, &doomed)
}

fn delete_members(container: &mut Value, keys: &[&Value]) -> Outcome<()> {
    let count = match container {
        Value::Record(fields) => fields.len(),
        Value::List(items) => items.len(),
        _ => 0,
    };
    let mut stays = vec![true; count];
    for key in keys {
        let one = |position: Option<usize>| position.map_or(0..0, |it| it..it + 1);
        let positions = match (&*container, key) {
            (Value::Null, _) => 0..0,
            (Value::Record(fields), Value::Text(name)) => one(fields.get_index_of(name)),
            (Value::List(_), Value::Record(bounds)) => range(bounds, count)?,
            (Value::List(_), _) if let Some(index) = key.double() => {
                // Here jq counts -0.5 from the end, and so finds nothing.
                one(slice::position(index, count).filter(|_| index >= 0.0 || index <= -1.0))
            }
            (Value::Record(_), _) => {
                return fail(format!("Cannot delete {} field of object", key.kind()));
            }
            (Value::List(_), _) => {
                return fail(format!("Cannot delete {} element of array", key.kind()));
            }
            (other, _) => return fail(format!("Cannot delete fields from {}", other.kind())),
        };
        stays[positions].fill(false);
    }
    let mut stays = stays.into_iter();
    match container {
        Value::Record(fields) => Rc::make_mut(fields).retain(|_, _| stays.next() == Some(true)),
        Value::List(items) => Rc::make_mut(items).retain(|_| stays.next() == Some(true)),
        _ => {}
    }
    Ok(())
}

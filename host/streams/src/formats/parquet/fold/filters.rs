//! Runs a filter on columns.

use std::cmp::Ordering;

use ak_message::{Condition, Constant, Encoding, Scalar, Value};

use super::views::View;

/// Whether each row passes. It is `None` if only the real filter can tell, or would warn.
pub(super) fn passing<'a>(
    condition: &Condition,
    view: &impl Fn(&str) -> Option<View<'a>>,
) -> Option<Vec<bool>> {
    let joined = |all: &[Condition], join: fn(bool, bool) -> bool| {
        let mut passes = passing(all.first()?, view)?;
        for other in &all[1..] {
            (passes.iter_mut().zip(passing(other, view)?))
                .for_each(|(it, other)| *it = join(*it, other));
        }
        Some(passes)
    };
    match condition {
        Condition::All(all) => joined(all, |one, other| one & other),
        Condition::Any(all) => joined(all, |one, other| one | other),
        Condition::Not(inner) => Some(passing(inner, view)?.into_iter().map(|it| !it).collect()),
        Condition::Compare(field, outcomes, constant) => compare(view(field)?, *outcomes, constant),
    }
}

fn compare(
    view: View<'_>,
    [less, equal, greater]: [bool; 3],
    constant: &Constant,
) -> Option<Vec<bool>> {
    let outcome = |order: Ordering| [less, equal, greater][(order as i8 + 1) as usize];
    let mut passes = match (constant, view.doubles()) {
        (Constant::Number(number), Some(doubles)) => {
            let passes =
                |it: &f64| less & (it < number) | equal & (it == number) | greater & (it > number);
            Vec::from_iter(doubles.iter().map(passes))
        }
        (Constant::Null | Constant::Bool(_), Some(_)) => vec![greater; view.rows],
        (Constant::Number(_), None) | (Constant::Text(_), Some(_)) => return None,
        (_, None) => {
            // Each value is compared once, by the JSON of its first row.
            let codes = view.codes()?;
            let (mut known, mut json, mut index) = (vec![None; codes.count], Vec::new(), 0);
            let passes = |code: &u32| {
                index += usize::from(*code > 0);
                if *code > 0 && known[*code as usize].is_none() {
                    json.clear();
                    view.column
                        .values
                        .write(index - 1, view.meaning, &mut json)
                        .ok()?;
                    known[*code as usize] = Some(outcome(order(&json, constant)?));
                }
                Some(known[*code as usize] == Some(true))
            };
            codes.codes.iter().map(passes).collect::<Option<_>>()?
        }
    };
    // In jq, `null` is below all else.
    let of_null = if matches!(constant, Constant::Null) {
        equal
    } else {
        less
    };
    if view.has_nulls() {
        (passes.iter_mut().enumerate())
            .for_each(|(row, it)| *it = if view.is_known(row) { *it } else { of_null });
    }
    Some(passes)
}

fn order(json: &[u8], constant: &Constant) -> Option<Ordering> {
    let is_plain = matches!(json, [b'"' | b't' | b'f', ..]);
    match (
        is_plain.then(|| Value::new(Encoding::Json, json).scalar())?,
        constant,
    ) {
        (Scalar::Text(text), Constant::Text(other)) => Some(text.as_bytes().cmp(other.as_bytes())),
        (Scalar::Bool(value), Constant::Bool(other)) => Some(value.cmp(other)),
        (_, Constant::Null) | (Scalar::Text(_), Constant::Bool(_)) => Some(Ordering::Greater),
        _ => None,
    }
}

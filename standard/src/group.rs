//! The parts of `group`.

use astrakahn::{inductor, reductor, transductor};
use indexmap::IndexMap;
use serde::Deserialize;

use crate::amount::Amount;
use crate::json::{self, Json, Names};
use crate::value::{Fields, Value};

/// The count and sum for each [identity](Json::identity), in the order of their first messages.
type Groups = IndexMap<String, (Amount, Amount)>;

#[derive(Deserialize)]
#[serde(try_from = "Given")]
struct Grouping(Given);

#[derive(Deserialize)]
struct Given {
    by: Names,
    sum: Option<String>,
}

impl TryFrom<Given> for Grouping {
    type Error = String;

    fn try_from(given: Given) -> Result<Self, String> {
        let is_taken = |name: &&String| *name == "count" || *name == "sum" && given.sum.is_some();
        match given.by.0.iter().find(is_taken) {
            Some(name) => Err(format!(
                "the result has a field `{name}` of its own; rename this one with `map`"
            )),
            None => Ok(Self(given)),
        }
    }
}

#[transductor]
fn ak_group(message: Json, Grouping(Given { by, sum }): &Grouping) -> Result<Groups, String> {
    let sum = sum
        .as_ref()
        .map_or(Ok(Amount::ZERO), |field| Amount::in_field(&message, field))?;
    Ok(Groups::from([(message.identity(by)?, (Amount::ONE, sum))]))
}

#[reductor(category = "MO")]
fn ak_group_add(a: Option<Groups>, b: Option<Groups>) -> Option<Groups> {
    let mut groups = a.unwrap_or_default();
    for (identity, (count, sum)) in b.into_iter().flatten() {
        let totals = groups
            .entry(identity)
            .or_insert((Amount::ZERO, Amount::ZERO));
        *totals = (totals.0 + count, totals.1 + sum);
    }
    Some(groups)
}

#[inductor]
fn ak_group_rows(
    groups: &Option<Groups>,
    sent: &mut usize,
    Grouping(given): &Grouping,
) -> Result<Option<Json>, String> {
    let Some((identity, (count, sum))) = groups.as_ref().and_then(|groups| groups.get_index(*sent))
    else {
        return Ok(None);
    };
    *sent += 1;
    let Value::List(values) = json::parse(identity)? else {
        return Err("it is not a set of groups".to_owned());
    };
    let mut row: Fields = given
        .by
        .0
        .iter()
        .map(|name| name.as_str().into())
        .zip(values.iter().cloned())
        .collect();
    for (name, amount) in [("count", count), ("sum", sum)]
        .into_iter()
        .take(1 + usize::from(given.sum.is_some()))
    {
        let spelt = serde_json::to_string(amount).map_err(|error| error.to_string())?;
        row.insert(name.into(), json::parse(&spelt)?);
    }
    Ok(Some(Json(row.into())))
}

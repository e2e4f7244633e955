//! The parts of `top`.

use astrakahn::{inductor, reductor, transductor};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::json::{self, Json};

/// Messages with the values that rank them, the highest first. Ties keep their order.
type Ranking = Vec<(Json, Box<RawValue>)>;

#[derive(Deserialize)]
struct By {
    by: String,
}

#[derive(Deserialize)]
struct Limit {
    n: usize,
}

#[transductor]
fn ak_top(message: Box<RawValue>, By { by }: &By) -> Result<Ranking, String> {
    let value = Json(json::parse(message.get())?).field(by)?.clone();
    Ok(vec![(Json(value), message)])
}

#[reductor(category = "MS")]
fn ak_top_add(a: Option<Ranking>, b: Option<Ranking>, Limit { n }: &Limit) -> Option<Ranking> {
    let mut ranking = a.unwrap_or_default();
    for entry in b.into_iter().flatten() {
        let place = ranking.partition_point(|(value, _)| value.0.sort_order(&entry.0.0).is_ge());
        ranking.insert(place, entry);
    }
    ranking.truncate(*n);
    Some(ranking)
}

#[inductor]
fn ak_top_rows(ranking: &Option<Ranking>, sent: &mut usize) -> Option<Box<RawValue>> {
    let (_, message) = ranking.as_ref()?.get(*sent)?;
    *sent += 1;
    Some(message.clone())
}

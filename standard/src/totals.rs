//! The parts of `count` and `sum`.

use std::collections::BTreeMap;

use astrakahn::{reductor, transductor};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::amount::Amount;
use crate::json::Json;

#[derive(Deserialize)]
struct Field {
    field: String,
}

#[transductor]
fn ak_count(_: IgnoredAny) -> Amount {
    Amount::ONE
}

#[transductor]
fn ak_sum(message: Json, Field { field }: &Field) -> Result<Amount, String> {
    Amount::in_field(&message, field)
}

/// Adds in order, since a sum that has to be rounded depends on the order.
#[reductor(category = "MO")]
fn ak_add(a: Option<Amount>, b: Option<Amount>) -> Option<Amount> {
    Some(a.unwrap_or(Amount::ZERO) + b.unwrap_or(Amount::ZERO))
}

#[transductor]
fn ak_total(total: Option<Amount>, Field { field }: &Field) -> BTreeMap<String, Amount> {
    BTreeMap::from([(field.clone(), total.unwrap_or(Amount::ZERO))])
}

//! An index for a table, from any fields.

use astrakahn::transductor;
use serde::Deserialize;
use siphasher::sip::SipHasher13;

use crate::json::{Json, Names};
use crate::value::Value;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    fields: Names,
    into: Option<String>,
}

/// Adds `key`, an integer of 63 bits that is the same wherever some fields have the same values.
#[transductor(__positional = "fields, into")]
fn key(message: Json, Parameters { fields, into }: &Parameters) -> Result<Json, String> {
    // Checkpoints hold keys, so this must never change.
    let hash = SipHasher13::new().hash(message.identity(fields)?.as_bytes());
    message.with(
        into.as_deref().unwrap_or("key"),
        Value::Integer((hash >> 1).cast_signed()),
    )
}

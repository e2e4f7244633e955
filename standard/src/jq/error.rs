//! Errors, which are values. Their words are jq's, since `try … catch .` can see them.

use crate::value::Value;

pub type Outcome<T = Value> = Result<T, Value>;

pub fn fail<T>(message: impl Into<Value>) -> Outcome<T> {
    Err(message.into())
}

/// Such as `string ("a")`.
pub fn described(value: &Value) -> String {
    format!("{} ({})", value.kind(), value.excerpt(29))
}

#[cold]
pub fn unfit(value: &Value, complaint: &str) -> Value {
    format!("{} {complaint}", described(value)).into()
}

#[cold]
pub fn both_unfit(one: &Value, other: &Value, complaint: &str) -> Value {
    format!("{} and {} {complaint}", described(one), described(other)).into()
}

#[cold]
pub fn cannot_index(target: &Value, key: &Value) -> Value {
    format!("Cannot index {} with {}", target.kind(), described(key)).into()
}

#[cold]
pub fn cannot_iterate(value: &Value) -> Value {
    format!("Cannot iterate over {}", described(value)).into()
}

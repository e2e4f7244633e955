//! A number that is added in decimal, so that 0.1 and 0.2 make 0.3.

use std::ops::Add;

use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::value::RawValue;

use crate::json::{self, Json};
use crate::value::Value;

/// An amount is always what its own spelling would be read as, so passing through a message
/// changes nothing.
#[derive(Clone, Copy)]
pub enum Amount {
    Exact(Decimal),
    /// Too large or too fine for 28 digits.
    Rough(f64),
}

impl Amount {
    pub const ZERO: Self = Self::Exact(Decimal::ZERO);
    pub const ONE: Self = Self::Exact(Decimal::ONE);

    /// An empty cell counts for nothing.
    pub fn in_field(message: &Json, field: &str) -> Result<Self, String> {
        match message.field(field)? {
            Value::Null => Ok(Self::ZERO),
            number if number.number().is_some() => Self::parse(&number.to_message()?.0),
            other => Err(format!(
                "its field `{field}` is {}, and not a number",
                json::shown(other)
            )),
        }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let rough = || {
            text.parse()
                .map(Self::of_float)
                .map_err(|_| format!("{text} is not a number"))
        };
        Decimal::from_str_exact(text)
            .map(Self::Exact)
            .or_else(|_| rough())
    }

    fn of_float(float: f64) -> Self {
        Decimal::from_str_exact(&float.to_string()).map_or(Self::Rough(float), Self::Exact)
    }

    fn spelt(self) -> String {
        match self {
            Self::Exact(decimal) => {
                let is_an_integer =
                    (i128::from(i64::MIN)..=u64::MAX.into()).contains(&decimal.mantissa());
                format!(
                    "{decimal}{}",
                    if decimal.scale() > 0 || is_an_integer {
                        ""
                    } else {
                        ".0"
                    }
                )
            }
            Self::Rough(float) => format!("{float:e}"),
        }
    }
}

impl Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if let (Self::Exact(a), Self::Exact(b)) = (self, other)
            && let Some(sum) = a.checked_add(b)
        {
            return Self::Exact(sum);
        }
        Self::of_float(
            [self, other]
                .iter()
                .flat_map(|it| it.spelt().parse::<f64>())
                .sum(),
        )
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::parse(Box::<RawValue>::deserialize(from)?.get()).map_err(de::Error::custom)
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let number = RawValue::from_string(self.spelt());
        number
            .map_err(|_| ser::Error::custom("the sum is too large"))?
            .serialize(to)
    }
}

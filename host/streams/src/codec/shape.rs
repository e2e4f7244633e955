//! The types of an output's columns, which are settled before its first byte is written.

use ak_message::{Kind, Literal, Member, Scalar, Schema, Value, excerpt};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use crate::spec::ColumnType;

/// Records whose names are data would otherwise give a column for each.
const MOST_COLUMNS: usize = 10_000;
/// A double holds every integer up to this.
const EXACT: u64 = 1 << 53;

/// Any value may also be `null`. It is part of the format of checkpoints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Shape {
    /// Only `null` has been seen. It is written as text.
    #[default]
    Unknown,
    Bool,
    /// It is unsigned if `most` needs that. One that is declared never becomes a float.
    Int {
        least: i64,
        most: u64,
        is_declared: bool,
    },
    Float,
    Text,
    Bytes,
    /// Any value as text, with a string as it stands.
    Spelt,
    Json,
    List(Box<Shape>),
    Record(Vec<(String, Shape)>),
}

/// Where a message does not fit, and what it has there.
pub(crate) struct Unfit {
    pub path: String,
    pub why: String,
}

const DECLARED_INT: Shape = Shape::Int {
    least: 0,
    most: 0,
    is_declared: true,
};

impl Shape {
    pub fn of_schema(schema: &Schema) -> Self {
        match schema {
            Schema::Int | Schema::Literal(Literal::Integer(_)) => DECLARED_INT,
            Schema::Float | Schema::Literal(Literal::Float(_)) => Self::Float,
            Schema::Bool => Self::Bool,
            Schema::String | Schema::Literal(Literal::Text(_)) => Self::Text,
            Schema::Bytes => Self::Bytes,
            Schema::Optional(inner) => Self::of_schema(inner),
            Schema::Array(element) => Self::List(Self::of_schema(element).into()),
            Schema::Record(fields)
            | Schema::Choice {
                variants: fields, ..
            } => {
                let field = |(name, schema): &(String, _)| (name.clone(), Self::of_schema(schema));
                Self::Record(fields.iter().map(field).collect())
            }
            Schema::List(_) => Self::Json,
            Schema::Anything => Self::Unknown,
        }
    }

    pub fn of_type(wanted: ColumnType) -> Self {
        match wanted {
            ColumnType::Text => Self::Spelt,
            ColumnType::Int => DECLARED_INT,
            ColumnType::Float => Self::Float,
            ColumnType::Bool => Self::Bool,
            ColumnType::Json => Self::Json,
        }
    }

    pub fn columns(&self) -> usize {
        match self {
            Self::List(element) => element.columns(),
            Self::Record(fields) => fields.iter().map(|it| it.1.columns()).sum::<usize>().max(1),
            _ => 1,
        }
    }

    /// With `is_settled`, a value fits if its column can hold it. Without, only if it would teach
    /// [`Self::widen`] nothing.
    pub fn check(&self, value: Value<'_>, is_settled: bool) -> Result<(), Unfit> {
        let fits = match (self, value.kind()) {
            _ if value.is_null() => true,
            (Self::Json | Self::Spelt, _) => true,
            (Self::List(element), Kind::List) => {
                let check = |it: &Member<'_>| element.check(it.value, is_settled);
                return value
                    .members()
                    .iter()
                    .try_for_each(check)
                    .map_err(|it| it.under("[]"));
            }
            (Self::Record(fields), Kind::Record) if !(fields.is_empty() && is_settled) => {
                for (index, member) in value.members().iter().enumerate() {
                    let checked = match place_of(fields, &member.name, index) {
                        Some(place) => fields[place].1.check(member.value, is_settled),
                        None => Err(Unfit::because("has no column".to_owned())),
                    };
                    checked.map_err(|it| it.under(&String::from_utf8_lossy(&member.name)))?;
                }
                true
            }
            // A record with no fields is written as JSON.
            (Self::Record(_), Kind::Record) => true,
            (Self::Text, _) => value.bytes().starts_with(b"\""),
            (Self::Unknown, _) => value.bytes().starts_with(b"\"") && is_settled,
            (_, Kind::Scalar) => self.holds(&value.scalar(), is_settled),
            _ => false,
        };
        fits.then_some(()).ok_or_else(|| self.unfit(value))
    }

    fn holds(&self, scalar: &Scalar<'_>, is_settled: bool) -> bool {
        match (self, scalar) {
            (Self::Bool, Scalar::Bool(_)) | (Self::Float, Scalar::Float(_)) => true,
            (Self::Float, Scalar::Integer(it)) => *it as f64 as i128 == *it,
            (Self::Bytes, Scalar::Text(text)) => STANDARD.decode(&**text).is_ok(),
            (Self::Int { most, .. }, Scalar::Float(it)) if is_settled => {
                it.fract() == 0.0 && it.abs() <= EXACT as f64 && (*it >= 0.0 || !is_unsigned(*most))
            }
            (Self::Int { most, .. }, Scalar::Integer(it)) if is_settled => match is_unsigned(*most)
            {
                true => *it >= 0,
                false => *it <= i64::MAX.into(),
            },
            (Self::Int { least, most, .. }, Scalar::Integer(it)) => {
                (i128::from(*least)..=i128::from(*most)).contains(it)
            }
            _ => false,
        }
    }

    /// Makes it hold `value` too. After an error it may have changed.
    pub fn widen(&mut self, value: Value<'_>) -> Result<(), Unfit> {
        self.widen_within(value)?;
        match self.columns() {
            ..=MOST_COLUMNS => Ok(()),
            _ => Err(Unfit::because(format!(
                "would make it over {MOST_COLUMNS} columns"
            ))),
        }
    }

    fn widen_within(&mut self, value: Value<'_>) -> Result<(), Unfit> {
        if let Self::Unknown = self {
            *self = match value.kind() {
                Kind::Record => Self::Record(Vec::new()),
                Kind::List => Self::List(Box::default()),
                Kind::Scalar => match value.scalar() {
                    Scalar::Null => Self::Unknown,
                    Scalar::Bool(_) => Self::Bool,
                    Scalar::Float(_) => Self::Float,
                    Scalar::Text(_) | Scalar::Bytes(_) => Self::Text,
                    Scalar::Integer(_) => Self::Int {
                        least: 0,
                        most: 0,
                        is_declared: false,
                    },
                },
            };
        }
        match (&mut *self, value.kind()) {
            (Self::List(element), Kind::List) => (value.members().iter())
                .try_for_each(|it| element.widen_within(it.value))
                .map_err(|it| it.under("[]")),
            (Self::Record(fields), Kind::Record) => {
                for (index, member) in value.members().iter().enumerate() {
                    let name = String::from_utf8_lossy(&member.name);
                    let place = place_of(fields, &member.name, index).unwrap_or_else(|| {
                        fields.push((name.to_string(), Self::Unknown));
                        fields.len() - 1
                    });
                    fields[place]
                        .1
                        .widen_within(member.value)
                        .map_err(|it| it.under(&name))?;
                    if fields.len() > MOST_COLUMNS {
                        break;
                    }
                }
                Ok(())
            }
            (
                Self::Int {
                    least,
                    most,
                    is_declared,
                },
                Kind::Scalar,
            ) => {
                match value.scalar() {
                    // To the bounds of its class, so that few later values widen it again.
                    Scalar::Integer(it) => {
                        let size = it.unsigned_abs() as u64;
                        let bounds = [EXACT, i64::MAX as u64 + u64::from(it < 0), u64::MAX];
                        let bound = bounds
                            .into_iter()
                            .find(|bound| size <= *bound)
                            .unwrap_or(size);
                        match it < 0 {
                            true => *least = (*least).min((bound as i64).wrapping_neg()),
                            false => *most = (*most).max(bound),
                        }
                        if *least < 0 && is_unsigned(*most) {
                            let why =
                                "has integers both below 0 and above 2⁶³, which no column holds";
                            return Err(Unfit::because(why.to_owned()));
                        }
                    }
                    Scalar::Float(_)
                        if !*is_declared && least.unsigned_abs().max(*most) <= EXACT =>
                    {
                        *self = Self::Float;
                    }
                    _ => {}
                }
                self.check(value, true)
            }
            _ => self.check(value, true),
        }
    }

    fn unfit(&self, value: Value<'_>) -> Unfit {
        let kind = match self {
            Self::Unknown => "text, since it had only null at first",
            Self::Bool => "booleans",
            Self::Int { .. } => "64-bit integers",
            Self::Float => "floats",
            Self::Text | Self::Spelt | Self::Json => "text",
            Self::Bytes => "bytes in base64",
            Self::List(_) => "lists",
            Self::Record(_) => "records",
        };
        Unfit::because(format!(
            "is {}, and its column has {kind}",
            excerpt(&value.show(), 60)
        ))
    }
}

pub(crate) fn is_unsigned(most: u64) -> bool {
    most > i64::MAX as u64
}

/// Most records have their fields in the order of the columns, so `likely` is tried first.
pub(crate) fn place_of<T>(fields: &[(String, T)], name: &[u8], likely: usize) -> Option<usize> {
    let is_it = |field: &(String, T)| field.0.as_bytes() == name;
    match fields.get(likely).is_some_and(is_it) {
        true => Some(likely),
        false => fields.iter().position(is_it),
    }
}

impl Unfit {
    fn because(why: String) -> Self {
        let path = String::new();
        Self { path, why }
    }

    fn under(mut self, name: &str) -> Self {
        let dot = if name == "[]" { "" } else { "." };
        self.path
            .insert_str(0, &format!("{dot}{}", excerpt(name, 80)));
        self
    }
}

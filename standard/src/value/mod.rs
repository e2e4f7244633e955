//! Messages as jq's values, which keep the order of fields and the spelling of numbers.

mod read;
mod text;
mod write;

use std::cmp::Ordering;
use std::rc::Rc;

use ak_jq::number::{self, Number};
use indexmap::IndexMap;

pub use read::{read, read_fields, read_lone_text};
pub use text::JsonText;

pub type Fields = IndexMap<Rc<str>, Value, foldhash::fast::FixedState>;

/// A list or record that has one owner is changed in place, so building one up takes linear time.
#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Integer(i64),
    Double(f64),
    /// A number that the other two would not print back, such as `1.50` or 2⁶³.
    Spelt(Rc<(Number, Box<str>)>),
    Text(Rc<str>),
    List(Rc<Vec<Value>>),
    Record(Rc<Fields>),
}

impl Value {
    /// `json` must be a number.
    pub fn of_number(json: &str) -> Self {
        match Number::parse(json.as_bytes()) {
            number if number::is_plainly_spelt(json.as_bytes()) => number.into(),
            number => Self::Spelt(Rc::new((number, json.into()))),
        }
    }

    pub fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        let fields = fields.into_iter().map(|(name, value)| (name.into(), value));
        Self::Record(Rc::new(fields.collect()))
    }

    #[inline]
    pub fn number(&self) -> Option<Number> {
        match self {
            Self::Integer(it) => Some(Number::Integer((*it).into())),
            Self::Double(it) => Some(Number::Double(*it)),
            Self::Spelt(it) => Some(it.0),
            _ => None,
        }
    }

    pub fn double(&self) -> Option<f64> {
        self.number().map(Number::to_f64)
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn list(&self) -> Option<&[Self]> {
        match self {
            Self::List(items) => Some(items),
            _ => None,
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Null | Self::Bool(false))
    }

    /// jq's name for its type.
    pub fn kind(&self) -> &'static str {
        ["null", "boolean", "number", "string", "array", "object"][self.rank()]
    }

    fn rank(&self) -> usize {
        match self {
            Self::Null => 0,
            Self::Bool(_) => 1,
            Self::Integer(_) | Self::Double(_) | Self::Spelt(_) => 2,
            Self::Text(_) => 3,
            Self::List(_) => 4,
            Self::Record(_) => 5,
        }
    }

    /// The order of `<`, in which NaN is less than itself.
    pub fn compare(&self, other: &Self) -> Ordering {
        self.order(other, Number::compare)
    }

    /// A total order, as sorting needs.
    pub fn sort_order(&self, other: &Self) -> Ordering {
        self.order(other, |a, b| {
            match a.to_f64().is_nan() && b.to_f64().is_nan() {
                true => Ordering::Equal,
                false => a.compare(b),
            }
        })
    }

    fn order(&self, other: &Self, of_numbers: fn(Number, Number) -> Ordering) -> Ordering {
        let first_difference = |pairs: &mut dyn Iterator<Item = (&Self, &Self)>| {
            let mut orders = pairs.map(|(a, b)| a.order(b, of_numbers));
            orders.find(|it| it.is_ne()).unwrap_or(Ordering::Equal)
        };
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(b),
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::List(a), Self::List(b)) => {
                first_difference(&mut a.iter().zip(b.iter())).then(a.len().cmp(&b.len()))
            }
            (Self::Record(a), Self::Record(b)) => {
                let names = sorted_names(a);
                names.cmp(&sorted_names(b)).then_with(|| {
                    first_difference(&mut names.iter().map(|name| (&a[*name], &b[*name])))
                })
            }
            _ => match self.number().zip(other.number()) {
                Some((a, b)) => of_numbers(a, b),
                None => self.rank().cmp(&other.rank()),
            },
        }
    }
}

pub fn sorted_names(fields: &Fields) -> Vec<&Rc<str>> {
    let mut names = Vec::from_iter(fields.keys());
    names.sort_unstable();
    names
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.compare(other).is_eq()
    }
}

impl From<Number> for Value {
    #[inline]
    fn from(number: Number) -> Self {
        match number {
            Number::Double(it) => Self::Double(it),
            Number::Integer(it) => i64::try_from(it).map_or_else(
                |_| Self::Spelt(Rc::new((number, it.to_string().into()))),
                Self::Integer,
            ),
        }
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Integer(count as i64)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<Fields> for Value {
    fn from(fields: Fields) -> Self {
        Self::Record(Rc::new(fields))
    }
}

impl<T: Into<Self>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, T::into)
    }
}

impl<T: Into<Self>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(Rc::new(items.into_iter().map(T::into).collect()))
    }
}

//! Values that point into the message, the expression, or an arena that lasts for one message.

use std::cell::Cell;
use std::cmp::Ordering;

use ak_jq::number::Number;
use ak_jq::text;
use ak_message::Span;
use bumpalo::Bump;

/// All its parts are whole words. With a `bool` in it, moving one would stall the processor.
#[derive(Clone, Copy)]
#[repr(u64)]
pub enum Value<'a> {
    Null,
    False,
    True,
    Integer(i64),
    Double(f64),
    /// A number as JSON spells it.
    Spelt(&'a [u8]),
    /// UTF-8, with no escapes.
    Text(&'a [u8]),
    List(&'a [Value<'a>]),
    Record(&'a [Field<'a>]),
    /// The message, which is a record.
    Message,
    /// JSON that has not been looked into. Outside a list or record, it is one of those itself.
    Json(&'a [u8]),
}

pub type Field<'a> = (&'a [u8], Value<'a>);

/// Why a part of the expression has no value.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u64)]
pub enum Stop {
    /// It gives none, as `empty` does.
    Nothing,
    /// jq is sure to raise an error here, which `?` would catch.
    Error,
    /// Only the interpreter can tell.
    Declined,
}

pub type Outcome<T> = Result<T, Stop>;

/// The types, in jq's order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Null,
    Bool,
    Number,
    Text,
    List,
    Record,
}

/// All that the evaluation of one message has.
pub struct Frame<'a> {
    pub message: &'a [u8],
    /// Where the message has each of the expression's names.
    pub spans: &'a [Span],
    /// True once it is known that no two of the message's fields have one name.
    pub has_distinct_names: &'a Cell<bool>,
    pub arena: &'a Bump,
    pub variables: &'a mut [Value<'a>],
    /// How many more bytes it may go through.
    pub fuel: usize,
    /// Takes the number of a comparison, and the text that it has ordered against a number.
    pub warn: &'a dyn Fn(usize, &[u8]),
}

impl<'a> Value<'a> {
    #[inline]
    pub fn of_bool(truth: bool) -> Self {
        if truth { Self::True } else { Self::False }
    }

    #[inline]
    pub fn of_number(number: Number) -> Outcome<Self> {
        match number {
            Number::Integer(it) => it.try_into().map(Self::Integer).or(Err(Stop::Declined)),
            Number::Double(it) => Ok(Self::Double(it)),
        }
    }

    #[inline]
    pub fn is_true(self) -> bool {
        !matches!(self, Self::Null | Self::False)
    }

    #[inline]
    pub fn kind(self) -> Kind {
        match self {
            Self::Null => Kind::Null,
            Self::False | Self::True => Kind::Bool,
            Self::Integer(_) | Self::Double(_) | Self::Spelt(_) => Kind::Number,
            Self::Text(_) => Kind::Text,
            Self::List(_) | Self::Json([b'[', ..]) => Kind::List,
            Self::Record(_) | Self::Message | Self::Json(_) => Kind::Record,
        }
    }
}

impl<'a> Frame<'a> {
    #[inline]
    pub fn spend(&mut self, bytes: usize) -> Outcome<()> {
        self.fuel = self.fuel.checked_sub(bytes).ok_or(Stop::Declined)?;
        Ok(())
    }

    /// Looks into a part of the message, unless it is a list or record.
    #[inline(always)]
    pub fn read(&mut self, json: &'a [u8]) -> Outcome<Value<'a>> {
        Ok(match json {
            [b'"', inside @ .., _] => {
                self.spend(inside.len())?;
                match text::plain_length(inside) == inside.len() {
                    true => Value::Text(inside),
                    false => self.unescaped(inside)?,
                }
            }
            [b'[' | b'{', ..] => Value::Json(json),
            [b'n', ..] => Value::Null,
            [first @ (b't' | b'f'), ..] => Value::of_bool(*first == b't'),
            _ => Value::Spelt(json),
        })
    }

    /// Takes a member out of its list or record.
    #[inline(always)]
    pub fn member(&mut self, member: Value<'a>) -> Outcome<Value<'a>> {
        match member {
            Value::Json(json) => self.read(json),
            _ => Ok(member),
        }
    }

    fn unescaped(&mut self, inside: &'a [u8]) -> Outcome<Value<'a>> {
        let (room, mut length) = (self.arena.alloc_slice_fill_copy(inside.len(), 0), 0);
        let unescaped = text::unescape(self.utf8(inside)?, |piece| {
            room[length..][..piece.len()].copy_from_slice(piece.as_bytes());
            length += piece.len();
        });
        unescaped.ok_or(Stop::Declined)?;
        Ok(Value::Text(&room[..length]))
    }

    #[inline(always)]
    pub fn number(&mut self, value: Value<'a>) -> Outcome<Number> {
        match value {
            Value::Integer(it) => Ok(Number::Integer(it.into())),
            Value::Double(it) => Ok(Number::Double(it)),
            Value::Spelt(json) => {
                self.spend(json.len())?;
                Ok(Number::parse(json))
            }
            _ => Err(Stop::Declined),
        }
    }

    #[inline]
    pub fn text(&mut self, value: Value<'a>) -> Outcome<&'a [u8]> {
        match value {
            Value::Text(text) => self.spend(text.len()).map(|()| text),
            _ => Err(Stop::Declined),
        }
    }

    pub fn string(&mut self, value: Value<'a>) -> Outcome<&'a str> {
        let text = self.text(value)?;
        self.utf8(text)
    }

    fn utf8(&self, text: &'a [u8]) -> Outcome<&'a str> {
        str::from_utf8(text).or(Err(Stop::Declined))
    }

    /// Room in the arena.
    #[inline]
    pub fn allocate<T: Copy>(&mut self, count: usize, blank: T) -> Outcome<&'a mut [T]> {
        self.spend(count.saturating_mul(size_of::<T>()))?;
        Ok(self.arena.alloc_slice_fill_copy(count, blank))
    }

    pub fn concatenate(&mut self, texts: &[&[u8]]) -> Outcome<Value<'a>> {
        let joined = self.allocate(texts.iter().map(|it| it.len()).sum(), 0)?;
        let mut at = 0;
        for text in texts {
            joined[at..][..text.len()].copy_from_slice(text);
            at += text.len();
        }
        Ok(Value::Text(joined))
    }

    #[inline(always)]
    pub fn compare(&mut self, one: Value<'a>, other: Value<'a>) -> Outcome<Ordering> {
        Ok(match (one.kind(), other.kind()) {
            (Kind::Number, Kind::Number) => self.number(one)?.compare(self.number(other)?),
            (Kind::Text, Kind::Text) => self.text(one)?.cmp(self.text(other)?),
            (Kind::Bool, Kind::Bool) => one.is_true().cmp(&other.is_true()),
            (Kind::List, Kind::List) | (Kind::Record, Kind::Record) => {
                match [self.count(one)?, self.count(other)?] {
                    [a, b] if a == 0 || b == 0 => a.cmp(&b),
                    _ => return Err(Stop::Declined),
                }
            }
            (one, other) => one.cmp(&other),
        })
    }
}

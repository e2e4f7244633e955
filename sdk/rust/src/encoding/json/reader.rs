//! Takes JSON text apart, a token at a time, trusting the host to have checked it.
//!
//! Text that is not JSON may be taken for some value, but is as safe to read as any other.
//! In a guest each call and each loop checks the time limit, so there are few of either. That
//! is why spacing is skipped only after a comma or a colon, and any other makes it give up.

use std::borrow::Cow;
use std::fmt::{self, Display};

use super::scan;

/// serde_json's limit, which keeps a recursive type from overflowing the stack.
const DEEPEST: u8 = 127;

/// The reader gives up, and leaves serde_json to read the message or to say what is wrong.
#[derive(Debug)]
pub(super) struct GiveUp;

impl Display for GiveUp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("it is not what was expected")
    }
}

impl std::error::Error for GiveUp {}

impl serde::de::Error for GiveUp {
    #[inline(always)]
    fn custom<T: Display>(_: T) -> Self {
        Self
    }
}

pub(super) type Read<T> = Result<T, GiveUp>;

pub(super) enum Number {
    Unsigned(u64),
    Negative(i64),
    Double(f64),
}

pub(super) struct Reader<'a> {
    /// Always the end of a `str`, though it may start within a character.
    rest: &'a [u8],
    depth: u8,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            rest: text.as_bytes(),
            depth: 0,
        }
    }

    #[inline(always)]
    pub(super) fn unread(&self) -> usize {
        self.rest.len()
    }

    #[inline(always)]
    pub(super) fn peek(&self) -> Read<u8> {
        self.rest.first().copied().ok_or(GiveUp)
    }

    /// Takes the next token, if it is this one.
    #[inline(always)]
    pub(super) fn take(&mut self, token: &[u8]) -> bool {
        let rest = self.rest.strip_prefix(token);
        rest.map(|rest| self.rest = rest).is_some()
    }

    /// Takes a comma or a colon, with the one space that many writers put after it.
    #[inline(always)]
    pub(super) fn separator(&mut self, separator: u8) -> Read<()> {
        self.rest = match self.rest {
            [first, b' ', rest @ ..] if *first == separator => rest,
            [first, _, ..] if *first == separator => &self.rest[1..],
            _ => return Err(GiveUp),
        };
        Ok(())
    }

    #[inline(always)]
    pub(super) fn expect(&mut self, token: &[u8]) -> Read<()> {
        self.take(token).then_some(()).ok_or(GiveUp)
    }

    #[inline(always)]
    pub(super) fn open(&mut self, bracket: &[u8]) -> Read<()> {
        if self.depth == DEEPEST {
            return Err(GiveUp);
        }
        self.depth += 1;
        self.expect(bracket)
    }

    #[inline(always)]
    pub(super) fn close(&mut self, bracket: &[u8]) -> Read<()> {
        self.depth -= 1;
        self.expect(bracket)
    }

    #[inline(always)]
    fn advance(&mut self, length: usize) -> Read<()> {
        self.rest = self.rest.get(length..).ok_or(GiveUp)?;
        Ok(())
    }

    /// What is unread, unless that starts within a character.
    #[inline(always)]
    fn text(&self) -> Read<&'a str> {
        if let [0x80..0xc0, ..] = self.rest {
            return Err(GiveUp);
        }
        // SAFETY: this is the end of a `str`, from a byte that continues no character.
        Ok(unsafe { str::from_utf8_unchecked(self.rest) })
    }

    #[inline(always)]
    pub(super) fn string(&mut self) -> Read<Cow<'a, str>> {
        self.expect(b"\"")?;
        let length = scan::plain_length(self.rest).ok_or(GiveUp)?;
        if let Some((plain, [b'"', rest @ ..])) = self.rest.split_at_checked(length) {
            self.rest = rest;
            // SAFETY: this part of a `str` lies between two quotes, which are whole characters.
            return Ok(Cow::Borrowed(unsafe { str::from_utf8_unchecked(plain) }));
        }
        let (value, length) = scan::unescape(self.text()?).ok_or(GiveUp)?;
        self.advance(length)?;
        Ok(Cow::Owned(value))
    }

    /// `single` rounds a fraction straight to an `f32`, as by way of an `f64` it might round twice.
    #[inline(always)]
    pub(super) fn number(&mut self, single: bool) -> Read<Number> {
        if let Some(window @ [digits @ .., _]) = self.rest.first_chunk::<9>() {
            let (value, length) = scan::leading_digits(digits);
            if length > 0 && window.get(length).is_some_and(ends_number) {
                self.advance(length)?;
                return Ok(Number::Unsigned(value));
            }
        }
        let (number, length) = any_number(self.text()?, single).ok_or(GiveUp)?;
        self.advance(length)?;
        Ok(number)
    }

    #[inline(always)]
    pub(super) fn skip_value(&mut self) -> Read<()> {
        match self.peek()? {
            b'"' => {
                self.advance(1)?;
                self.rest = scan::after_string(self.rest).ok_or(GiveUp)?;
                Ok(())
            }
            b'[' | b'{' => self.advance(scan::container_length(self.rest).ok_or(GiveUp)?),
            0..=b' ' | b',' | b']' | b'}' => Err(GiveUp),
            _ => self.advance(scan::scalar_length(self.rest)),
        }
    }

    /// The next value as it is written.
    #[inline]
    pub(super) fn raw_value(&mut self) -> Read<&'a str> {
        let text = self.text()?;
        self.skip_value()?;
        text.get(..text.len() - self.rest.len()).ok_or(GiveUp)
    }
}

#[inline(always)]
fn ends_number(byte: &u8) -> bool {
    matches!(byte, 0..=b',' | b']' | b'}')
}

/// An integer of up to fifteen digits, and its length.
#[inline(always)]
fn short_integer(text: &[u8]) -> Option<(u64, usize)> {
    const POWERS: [u32; 8] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000];

    let (first, after) = text.split_first_chunk()?;
    let (mut value, mut length) = scan::leading_digits(first);
    if length == 8 {
        let (low, more) = scan::leading_digits(after.first_chunk()?);
        value = value * u64::from(*POWERS.get(more)?) + low;
        length += more;
    }
    (length > 0 && ends_number(text.get(length)?)).then_some((value, length))
}

/// The number that the text starts with, and its length.
#[inline(never)]
fn any_number(text: &str, single: bool) -> Option<(Number, usize)> {
    let is_negative = text.starts_with('-');
    match short_integer(text.as_bytes().get(usize::from(is_negative)..)?) {
        Some((value, length)) if !is_negative => return Some((Number::Unsigned(value), length)),
        Some((value @ 1.., length)) => {
            return Some((Number::Negative(-value.cast_signed()), length + 1));
        }
        _ => {}
    }
    let text = text.get(..scan::scalar_length(text.as_bytes()))?;
    let number = integer(text).or_else(|| {
        let double = match single {
            true => text.parse::<f32>().ok()?.into(),
            false => text.parse::<f64>().ok()?,
        };
        double.is_finite().then_some(Number::Double(double))
    })?;
    Some((number, text.len()))
}

/// The integer that the whole text spells, in the one way that JSON allows.
pub(super) fn integer(text: &str) -> Option<Number> {
    match text.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] => text.parse().ok().map(Number::Unsigned),
        [b'-', b'1'..=b'9', ..] => text.parse().ok().map(Number::Negative),
        _ => None,
    }
}

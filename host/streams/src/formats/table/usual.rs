//! Writes the cells that most tables consist of, by copying them. [`Typing`](super::cells::Typing)
//! has the rules, and gives the same for these.

use ak_message::Schema;

use super::cells::{Content, Conventions, DecimalMark, Declared, Rule, is_marker};
use crate::spec::{ColumnType, Decimal};

/// [`append`] is quickest if its source has this many bytes.
pub(super) const SLACK: usize = 32;
/// Any integer with this many digits fits 64 bits, and a double holds any decimal with so many.
const INTEGER_DIGITS: usize = 18;
const DECIMAL_DIGITS: usize = 15;

/// Appends the first `length` bytes. A copy of a fixed size needs no call of `memcpy`.
#[inline(always)]
pub(super) fn append(out: &mut Vec<u8>, source: &[u8], length: usize) {
    match source.first_chunk::<SLACK>() {
        Some(chunk) if length <= SLACK => {
            let end = out.len() + length;
            out.extend_from_slice(chunk);
            out.truncate(end);
        }
        _ => out.extend_from_slice(&source[..length]),
    }
}

#[inline]
pub(super) fn append_replacing(out: &mut Vec<u8>, source: &[u8], [from, to]: [u8; 2]) {
    out.extend(
        source
            .iter()
            .map(|byte| if *byte == from { to } else { *byte }),
    );
}

/// Which cells of a column can be copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shortcut {
    None,
    /// Numbers and text, each by its look.
    Any,
    Integers,
    Floats,
    Text,
}

impl Shortcut {
    pub fn of(declared: Option<&Declared>) -> Self {
        match declared {
            None => Self::Any,
            Some(Declared::Passport(Schema::Int) | Declared::User(ColumnType::Int)) => {
                Self::Integers
            }
            Some(Declared::Passport(Schema::Float) | Declared::User(ColumnType::Float)) => {
                Self::Floats
            }
            Some(Declared::Passport(Schema::String) | Declared::User(ColumnType::Text)) => {
                Self::Text
            }
            Some(_) => Self::None,
        }
    }
}

/// The cell is the first `length` bytes of `rest`, and needs no escape. Returns whether it was usual.
#[inline(always)]
pub(super) fn write(
    (rest, length, is_quoted): (&[u8], usize, bool),
    (shortcut, rule): (Shortcut, &Rule),
    (conventions, decimal): (&Conventions, DecimalMark),
    out: &mut Vec<u8>,
) -> bool {
    let cell = &rest[..length];
    let is_null = |nulls: &[String]| {
        let trimmed = str::from_utf8(cell).map_or("", str::trim);
        nulls.iter().any(|null| null == trimmed)
    };
    match (cell, shortcut) {
        ([], Shortcut::Any) if !is_quoted => out.extend_from_slice(b"null"),
        ([] | [b'\'', ..], _) | (_, Shortcut::None) => return false,
        _ if conventions.nulls.as_deref().is_some_and(is_null) => return false,
        (_, Shortcut::Text) => write_text(rest, length, out),
        ([b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..], _) => {
            let decimal = rule.mark.map_or(decimal, DecimalMark::Known);
            let is_text = is_quoted && rule.quotes_mean_text;
            return write_digits((rest, length, is_text), shortcut, decimal, out);
        }
        _ if conventions.is_sheet && !is_quoted => return false,
        // The others may start a number, or be spaces round one or round a marker.
        (
            [
                b'!'..=b'*' | b'/'..=b'~' | 0xC3..=0xE0 | 0xE4..,
                ..,
                b'!'..=b'~',
            ],
            Shortcut::Any,
        ) if rule.content == Content::Text || !is_marker(cell) => {
            write_text(rest, length, out);
        }
        ([b'!'..=b'*' | b'/'..=b'~' | 0xC3..=0xE0 | 0xE4.., ..], Shortcut::Any)
            if rule.content == Content::Text =>
        {
            write_text(rest, length, out);
        }
        _ => return false,
    }
    true
}

#[inline(always)]
fn write_text(rest: &[u8], length: usize, out: &mut Vec<u8>) {
    out.push(b'"');
    append(out, rest, length);
    out.push(b'"');
}

/// For a cell that starts with a digit, its sign aside. With `is_text`, no number is usual.
#[inline(always)]
fn write_digits(
    (rest, length, is_text): (&[u8], usize, bool),
    shortcut: Shortcut,
    decimal: DecimalMark,
    out: &mut Vec<u8>,
) -> bool {
    let sign = usize::from(rest[0] == b'-');
    let digits = &rest[sign..length];
    let whole = digits.iter().take_while(|it| it.is_ascii_digit()).count();
    let mark = match decimal {
        DecimalMark::Known(Decimal::Comma) => Some(b','),
        DecimalMark::Known(Decimal::Point) | DecimalMark::Presumed => Some(b'.'),
        DecimalMark::Open => None,
    };
    match (&digits[whole..], shortcut) {
        ([], Shortcut::Any | Shortcut::Integers)
            if !is_text && whole <= INTEGER_DIGITS && (digits[0] != b'0' || length == 1) =>
        {
            append(out, rest, length);
        }
        ([point, fraction @ ..], Shortcut::Any | Shortcut::Floats)
            if Some(*point) == mark
                && !is_text
                && !fraction.is_empty()
                && digits.len() <= DECIMAL_DIGITS
                && fraction.iter().all(u8::is_ascii_digit)
                && (digits[0] != b'0' || whole == 1 && !fraction.starts_with(b"0000")) =>
        {
            let zeros = fraction[1..]
                .iter()
                .rev()
                .take_while(|it| **it == b'0')
                .count();
            let point = out.len() + sign + whole;
            append(out, rest, length - zeros);
            out[point] = b'.';
        }
        // No number has these, and dates, times and addresses do.
        ([b'-' | b'/' | b':', ..] | [.., b'A'..=b'Z' | b'a'..=b'z'], Shortcut::Any) => {
            write_text(rest, length, out)
        }
        _ => return false,
    }
    true
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::super::cells::Typing;
    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 100_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_usual_cell_is_written_as_the_rules_say(
            cell in "-?(0{0,2}[0-9]{0,3}|[0-9]{0,20})([-.,.,e:/ x]0{0,6}[0-9]{0,9}0{0,3}){0,2}|([ '+.,=\u{a0}\u{2212}\u{3000}é?5]|NA|null|-){0,3}",
            declared in select(vec![
                None,
                None,
                None,
                Some(Declared::Passport(Schema::Int)),
                Some(Declared::Passport(Schema::Float)),
                Some(Declared::Passport(Schema::String)),
                Some(Declared::User(ColumnType::Float)),
                Some(Declared::User(ColumnType::Text)),
            ]),
            content in select(vec![Content::Unknown, Content::Numbers, Content::Text]),
            mark in select(vec![None, None, Some(Decimal::Point), Some(Decimal::Comma)]),
            [is_quoted, quotes_mean_text, quotes_sparingly, has_nulls] in any::<[bool; 4]>(),
            decimal in select(vec![
                DecimalMark::Open,
                DecimalMark::Presumed,
                DecimalMark::Known(Decimal::Point),
                DecimalMark::Known(Decimal::Comma),
            ]),
            slack in 0..2 * SLACK,
        ) {
            let (rest, mut quick) = (cell.clone() + &"7".repeat(slack), Vec::new());
            let rule = Rule { content, mark, is_sure: true, quotes_mean_text };
            let nulls = has_nulls.then(|| vec!["?".to_owned(), "5".to_owned()]);
            let conventions = &Conventions { delimiter: b';', nulls, quotes_sparingly, ..Conventions::default() };
            let column = (Shortcut::of(declared.as_ref()), &rule);
            if write((rest.as_bytes(), cell.len(), is_quoted), column, (conventions, decimal), &mut quick) {
                let (mut after, mut ruled) = (decimal, Vec::new());
                let mut typing = Typing { conventions, rule, decimal: &mut after, is_quoted, guess: None };
                typing.write(&cell, declared.as_ref(), &mut ruled).unwrap();
                prop_assert_eq!(typing.guess, None);
                prop_assert_eq!((String::from_utf8(quick), decimal), (String::from_utf8(ruled), after));
            } else {
                prop_assert!(quick.is_empty());
            }
        }
    }
}

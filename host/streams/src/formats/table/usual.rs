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

/// What a cell's first byte says of it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    Word,
    Number,
    Apostrophe,
    /// Such as a space of any kind, a plus or a decimal mark.
    Other,
}

static STARTS: [Start; 256] = {
    let (mut starts, mut byte) = ([Start::Other; 256], 0);
    while byte < 256 {
        starts[byte] = match byte as u8 {
            b'0'..=b'9' | b'-' => Start::Number,
            b'\'' => Start::Apostrophe,
            b'!'..=b'*' | b'/'..=b'~' | 0xC3..=0xE0 | 0xE4.. => Start::Word,
            _ => Start::Other,
        };
        byte += 1;
    }
    starts
};
const NULL: &[u8; SLACK] = b"null                            ";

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
    let Some(first) = cell.first() else {
        let is_null = !is_quoted && shortcut == Shortcut::Any;
        append(out, NULL, if is_null { 4 } else { 0 });
        return is_null;
    };
    if shortcut == Shortcut::None || conventions.nulls.is_some() && conventions.is_named_null(cell)
    {
        return false;
    }
    let is_text = match (STARTS[usize::from(*first)], shortcut) {
        (start, Shortcut::Text) => start != Start::Apostrophe,
        (Start::Number, _) => {
            let decimal = rule.mark.map_or(decimal, DecimalMark::Known);
            let may_be_number = !(is_quoted && rule.quotes_mean_text);
            if may_be_number && write_number(rest, length, shortcut, decimal, out) {
                return true;
            }
            shortcut == Shortcut::Any && is_no_number(cell)
        }
        (Start::Word, Shortcut::Any) if conventions.is_sheet && !is_quoted => false,
        // Elsewhere it may be a marker, with or without spaces after it.
        (Start::Word, Shortcut::Any) => {
            rule.content == Content::Text || cell[length - 1].is_ascii_graphic() && !is_marker(cell)
        }
        _ => false,
    };
    if is_text {
        out.push(b'"');
        append(out, rest, length);
        out.push(b'"');
    }
    is_text
}

/// No number has a letter at its end or these after its first digits, and dates and times do.
#[inline(always)]
fn is_no_number(cell: &[u8]) -> bool {
    let after_digits = cell.iter().find(|it| !it.is_ascii_digit());
    cell[cell.len() - 1].is_ascii_alphabetic()
        || cell[0] != b'-' && matches!(after_digits, Some(b'-' | b'/' | b':'))
}

/// For a cell that starts with a digit or a minus.
#[inline(always)]
fn write_number(
    rest: &[u8],
    length: usize,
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
    match &digits[whole..] {
        _ if whole == 0 => return false,
        [] if shortcut != Shortcut::Floats
            && whole <= INTEGER_DIGITS
            && (digits[0] != b'0' || length == 1) =>
        {
            append(out, rest, length);
        }
        [point, fraction @ ..]
            if Some(*point) == mark
                && shortcut != Shortcut::Integers
                && (whole + 2..=DECIMAL_DIGITS).contains(&digits.len())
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

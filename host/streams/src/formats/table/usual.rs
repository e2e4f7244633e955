//! Writes the cells that most tables consist of, by copying them. [`Cells`](super::cells::Cells)
//! has the rules, and gives the same for these.

use ak_message::Schema;

use super::cells::DecimalMark;
use crate::spec::Decimal;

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

/// The cell is the first `length` bytes of `rest`, and needs no escape. Returns whether it was usual.
#[inline(always)]
pub(super) fn write(
    rest: &[u8],
    length: usize,
    schema: Option<&Schema>,
    decimal: DecimalMark,
    out: &mut Vec<u8>,
) -> bool {
    let cell = &rest[..length];
    let digits = cell.strip_prefix(b"-").unwrap_or(cell);
    let may_be_number = digits.first().is_some_and(u8::is_ascii_digit)
        && digits.last().is_some_and(u8::is_ascii_digit);
    match schema {
        None if cell.is_empty() => out.extend_from_slice(b"null"),
        None | Some(Schema::Int | Schema::Float) if may_be_number => {
            return write_digits(rest, length, schema, decimal, out);
        }
        None | Some(Schema::String) => write_text(rest, length, out),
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

/// For a cell that starts and ends with a digit, its sign aside.
#[inline(always)]
fn write_digits(
    rest: &[u8],
    length: usize,
    schema: Option<&Schema>,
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
    match (&digits[whole..], schema) {
        ([], None | Some(Schema::Int))
            if whole <= INTEGER_DIGITS && (digits[0] != b'0' || length == 1) =>
        {
            append(out, rest, length);
        }
        ([point, fraction @ ..], None | Some(Schema::Float))
            if Some(*point) == mark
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
        ([b'-' | b'/' | b':', ..], None) => write_text(rest, length, out),
        _ => return false,
    }
    true
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::super::cells::Cells;
    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 50_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_usual_cell_is_written_as_the_rules_say(
            cell in "-?(0{0,2}[0-9]{0,3}|[0-9]{0,20})([-.,.,e:/ x]0{0,6}[0-9]{0,9}0{0,3}){0,2}",
            schema in select(vec![None, None, Some(Schema::Int), Some(Schema::Float), Some(Schema::String)]),
            decimal in select(vec![
                DecimalMark::Open,
                DecimalMark::Presumed,
                DecimalMark::Known(Decimal::Point),
                DecimalMark::Known(Decimal::Comma),
            ]),
            slack in 0..2 * SLACK,
        ) {
            let (rest, mut quick) = (cell.clone() + &"7".repeat(slack), Vec::new());
            if write(rest.as_bytes(), cell.len(), schema.as_ref(), decimal, &mut quick) {
                let (mut after, mut ruled) = (decimal, Vec::new());
                Cells(&mut after).write(&cell, schema.as_ref(), &mut ruled).unwrap();
                prop_assert_eq!((String::from_utf8(quick), decimal), (String::from_utf8(ruled), after));
            } else {
                prop_assert!(quick.is_empty());
            }
        }
    }
}

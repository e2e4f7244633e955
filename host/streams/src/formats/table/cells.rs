//! Gives a cell its type: the passport's, or else the one that loses nothing.

use ak_message::{Bounds, Literal, Schema, check_json_syntax, excerpt, write_json_string};
use serde::{Deserialize, Serialize};

use crate::spec::Decimal;

/// What is known of a table's decimal mark. It is part of the format of checkpoints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum DecimalMark {
    Known(Decimal),
    /// A point, though nothing has shown that.
    Presumed,
    /// In a table with semicolons, the first cell that has one decides.
    Open,
}

/// What a cell that is all digits, points and commas shows about the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Whole,
    Decimal(Decimal),
    /// Such as `1,234`, where this may be the decimal mark or may set off thousands.
    Either(Decimal),
}

impl Shape {
    pub fn of(cell: &str) -> Option<Self> {
        match [Decimal::Point, Decimal::Comma].map(|mark| ungrouped(cell, mark).is_some()) {
            [true, true] if cell.contains(',') => Some(Self::Either(Decimal::Comma)),
            [true, true] if cell.contains('.') => Some(Self::Either(Decimal::Point)),
            [true, true] => Some(Self::Whole),
            [true, false] => Some(Self::Decimal(Decimal::Point)),
            [false, true] => Some(Self::Decimal(Decimal::Comma)),
            [false, false] => None,
        }
    }
}

/// The cell's number with a point, and with nothing between its thousands.
fn ungrouped(cell: &str, decimal: Decimal) -> Option<String> {
    let (mark, separator) = if decimal == Decimal::Point {
        ('.', ',')
    } else {
        (',', '.')
    };
    let digits = cell.strip_prefix(['-', '+']).unwrap_or(cell);
    let (whole, fraction) = digits
        .split_once(mark)
        .map_or((digits, None), |(whole, fraction)| (whole, Some(fraction)));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = whole.split([separator, '\u{a0}', '\u{202f}', '\'']);
    let first = groups.next()?;
    let is_grouped = first.len() <= 3
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group));
    let is_number =
        is_digits(first) && fraction.is_none_or(is_digits) && (first == whole || is_grouped);
    let plain = |c: char| {
        if c == mark {
            Some('.')
        } else {
            (c == '-' || c.is_ascii_digit()).then_some(c)
        }
    };
    is_number.then(|| cell.chars().filter_map(plain).collect())
}

/// Writes cells, and settles the decimal mark as soon as one shows it.
pub(super) struct Cells<'a>(pub &'a mut DecimalMark);

impl Cells<'_> {
    /// What does not fit its passport is written as without one, for the run to report.
    pub fn write(
        &mut self,
        cell: &str,
        schema: Option<&Schema>,
        message: &mut Vec<u8>,
    ) -> Result<(), String> {
        let trimmed = cell.trim();
        let value = match schema {
            Some(Schema::Optional(_)) if cell.is_empty() => Some("null".to_owned()),
            Some(Schema::Optional(inner)) => return self.write(cell, Some(inner), message),
            Some(Schema::String | Schema::Bytes | Schema::Literal(Literal::Text(_))) => {
                write_text(cell, message);
                return Ok(());
            }
            Some(Schema::Int | Schema::Literal(Literal::Integer(_))) => self
                .plain_number(trimmed)?
                .and_then(|plain| integer(&plain)),
            Some(Schema::Float | Schema::Literal(Literal::Float(_))) => {
                self.plain_number(trimmed)?.and_then(|plain| float(&plain))
            }
            Some(Schema::Bool) => ["true", "false"]
                .into_iter()
                .find(|word| word.eq_ignore_ascii_case(trimmed))
                .map(str::to_owned),
            Some(
                Schema::Array(_) | Schema::List(_) | Schema::Record(_) | Schema::Choice { .. },
            ) => {
                let bounds = Bounds {
                    nesting: Bounds::default().nesting - 1,
                    ..Bounds::default()
                };
                check_json_syntax(trimmed.as_bytes(), bounds)
                    .ok()
                    .map(|()| trimmed.replace(['\r', '\n'], ""))
            }
            None | Some(Schema::Anything) => None,
        };
        match value {
            Some(value) => message.extend_from_slice(value.as_bytes()),
            None if cell.is_empty() => message.extend_from_slice(b"null"),
            None if self.write_if_it_prints_back(cell, message)? => {}
            None => write_text(cell, message),
        }
        Ok(())
    }

    fn write_if_it_prints_back(
        &mut self,
        cell: &str,
        message: &mut Vec<u8>,
    ) -> Result<bool, String> {
        let digits = cell.strip_prefix('-').unwrap_or(cell);
        if !digits.starts_with(|c: char| c.is_ascii_digit())
            || !digits.ends_with(|c: char| c.is_ascii_digit())
            || cell.len() > 400
        {
            return Ok(false);
        }
        if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            let is_exact = (cell == "0" || !digits.starts_with('0'))
                && (cell.parse::<i64>().is_ok() || cell.parse::<u64>().is_ok());
            message.extend_from_slice(if is_exact { cell.as_bytes() } else { b"" });
            return Ok(is_exact);
        }
        let spelt = match self.decimal_for(cell)? {
            Decimal::Comma if cell.contains('.') => return Ok(false),
            Decimal::Comma => &cell.replace(',', "."),
            Decimal::Point => cell,
        };
        let Some(number) = spelt
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
        else {
            return Ok(false);
        };
        let (shortest, as_json) = (
            spelt.trim_end_matches('0').trim_end_matches('.'),
            serde_json::Value::from(number).to_string(),
        );
        let prints_back = as_json == spelt || spelt.contains('.') && number.to_string() == shortest;
        message.extend_from_slice(if prints_back { as_json.as_bytes() } else { b"" });
        Ok(prints_back)
    }

    /// Gives a cell that must be a number with a point, and with no grouping.
    fn plain_number(&mut self, cell: &str) -> Result<Option<String>, String> {
        let has_a_comma = matches!(
            Shape::of(cell),
            Some(Shape::Either(Decimal::Comma) | Shape::Decimal(Decimal::Comma))
        );
        if has_a_comma && *self.0 == DecimalMark::Presumed {
            return Err(unclear(cell));
        }
        let decimal = self.decimal_for(cell)?;
        let scientific = || match decimal {
            Decimal::Point => Some(cell.to_owned()),
            Decimal::Comma => (!cell.contains('.')).then(|| cell.replace(',', ".")),
        };
        Ok(ungrouped(cell, decimal).or_else(scientific))
    }

    fn decimal_for(&mut self, cell: &str) -> Result<Decimal, String> {
        let shown = match *self.0 {
            DecimalMark::Known(decimal) => return Ok(decimal),
            DecimalMark::Presumed => return Ok(Decimal::Point),
            DecimalMark::Open => match Shape::of(cell) {
                Some(Shape::Decimal(decimal) | Shape::Either(decimal @ Decimal::Comma)) => decimal,
                Some(Shape::Either(Decimal::Point)) => return Err(unclear(cell)),
                Some(Shape::Whole) | None => return Ok(Decimal::Point),
            },
        };
        *self.0 = DecimalMark::Known(shown);
        Ok(shown)
    }
}

fn unclear(cell: &str) -> String {
    format!(
        "`{}` may have a decimal mark or may set off thousands; --decimal point or --decimal comma decides that",
        excerpt(cell, 40)
    )
}

/// A spreadsheet writes a whole number as `12.00` if its column is so formatted.
fn integer(plain: &str) -> Option<String> {
    let whole = plain
        .split_once('.')
        .filter(|(_, fraction)| fraction.bytes().all(|byte| byte == b'0'))
        .map_or(plain, |(whole, _)| whole);
    let number = whole
        .parse::<i128>()
        .ok()
        .filter(|n| (i64::MIN.into()..=u64::MAX.into()).contains(n));
    number.map(|number| number.to_string())
}

fn float(plain: &str) -> Option<String> {
    let number = plain
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite());
    number.map(|number| serde_json::Value::from(number).to_string())
}

/// A line break in a cell is the same whichever way the file ends its lines.
fn write_text(cell: &str, message: &mut Vec<u8>) {
    match cell.contains('\r') {
        true => write_json_string(&cell.replace("\r\n", "\n"), message),
        false => write_json_string(cell, message),
    }
}

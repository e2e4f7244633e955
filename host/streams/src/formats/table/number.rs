//! The ways in which people write a number.

use crate::spec::Decimal;

/// A double that has been printed in full has no more digits than this.
const MOST_PRINTED_DIGITS: usize = 21;
const SPACES: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];

/// A cell that has the form of a number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Number<'a> {
    pub sign: Option<char>,
    /// With whatever sets off its thousands.
    whole: &'a str,
    pub separator: Option<char>,
    /// It is empty in `5.`
    pub fraction: Option<&'a str>,
    exponent: Option<&'a str>,
}

/// What a number shows about the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Whole,
    Decimal(Decimal),
    /// Such as `1,234`, where this may be the decimal mark or may set off thousands.
    Either(Decimal),
}

impl Shape {
    pub fn of(cell: &str) -> Option<Self> {
        if !is_numeral(cell) {
            return None;
        }
        if !cell.bytes().any(|byte| byte == b',' || byte == b'.') {
            return Number::read(cell, Decimal::Point).map(|_| Self::Whole);
        }
        match [Decimal::Point, Decimal::Comma].map(|mark| Number::read(cell, mark).is_some()) {
            [true, true] if cell.contains(',') => Some(Self::Either(Decimal::Comma)),
            [true, true] => Some(Self::Either(Decimal::Point)),
            [true, false] => Some(Self::Decimal(Decimal::Point)),
            [false, true] => Some(Self::Decimal(Decimal::Comma)),
            [false, false] => None,
        }
    }
}

/// This rules out nearly all text, dates and times at a glance.
#[inline]
fn is_numeral(cell: &str) -> bool {
    let mut bytes = cell.bytes();
    let is_last = |byte| matches!(byte, b'0'..=b'9' | b'.' | b',');
    let is_foreign =
        |byte: u8| matches!(byte, b':' | b'/') || byte.is_ascii_alphabetic() && byte | 0x20 != b'e';
    bytes.next_back().is_some_and(is_last) && !bytes.any(is_foreign)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

impl<'a> Number<'a> {
    /// `cell` has been trimmed.
    pub fn read(cell: &'a str, decimal: Decimal) -> Option<Self> {
        is_numeral(cell).then_some(())?;
        let (mark, other) = match decimal {
            Decimal::Point => ('.', ','),
            Decimal::Comma => (',', '.'),
        };
        let (sign, rest) = match cell.strip_prefix(['-', '\u{2212}']) {
            Some(rest) => (Some('-'), rest),
            None => (cell.strip_prefix('+')).map_or((None, cell), |rest| (Some('+'), rest)),
        };
        let may_be = rest.starts_with(|c: char| c.is_ascii_digit() || c == mark);
        (may_be && cell.len() <= 400).then_some(())?;
        let split = |text: &'a str, marks: [u8; 2]| {
            let at = text
                .bytes()
                .position(|byte| byte == marks[0] || byte == marks[1]);
            at.map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
        };
        let (rest, exponent) = split(rest, *b"eE");
        let (whole, fraction) = split(rest, [mark as u8; 2]);
        let separator = whole.chars().find(|c| !c.is_ascii_digit());
        let is_power = |text: &str| {
            let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
            (1..=3).contains(&digits.len()) && is_digits(digits)
        };
        let is_grouping = |by: char| (by == other || SPACES.contains(&by)) && is_grouped(whole, by);
        let is_number = separator.is_none_or(|by| is_grouping(by) && exponent.is_none())
            && fraction.is_none_or(is_digits)
            && exponent.is_none_or(is_power)
            && whole.len() + fraction.map_or(0, str::len) > 0;
        is_number.then_some(Self {
            sign,
            whole,
            separator,
            fraction,
            exponent,
        })
    }

    /// Whether it is spelt as codes are, and no amount is: `007`, `12E3`, `+4420794600`.
    pub fn is_code(&self) -> bool {
        let is_bare_power = |power: &str| self.fraction.is_none() && is_digits(power);
        let is_phone = self.sign == Some('+') && self.is_whole() && self.whole.len() > 6;
        self.whole.len() > 1 && self.whole.starts_with('0')
            || self.exponent.is_some_and(is_bare_power)
            || is_phone
    }

    /// Whether it is a number only in a column that has others.
    pub fn needs_company(&self) -> bool {
        let is_signed_code = self.sign == Some('+') || self.sign.is_some() && self.whole == "0";
        self.separator.is_some()
            || self.is_whole() && is_signed_code
            || self.fraction == Some("") && self.exponent.is_none()
            || self
                .fraction
                .is_some_and(|it| it.len() + self.whole.len() > MOST_PRINTED_DIGITS)
                && self.digits().len() > MOST_PRINTED_DIGITS
    }

    /// Whether it could as well be an IP address.
    pub fn is_address(&self) -> bool {
        let parts = || self.whole.split('.');
        self.separator == Some('.')
            && self.is_whole()
            && parts().count() == 4
            && parts().all(|it| it.parse::<u8>().is_ok())
    }

    pub fn is_whole(&self) -> bool {
        self.fraction.is_none() && self.exponent.is_none()
    }

    /// As JSON, unless no number of a message can hold it. Digits that a double lacks are kept.
    pub fn exact(&self) -> Option<String> {
        if self.is_whole() {
            return self.integer();
        }
        let (double, digits) = (self.double()?, self.digits());
        let printed = || format!("{:.*e}", digits.len() - 1, double.abs()).replace('.', "");
        let is_double = digits.is_empty()
            || digits.len() <= 15 && double.is_normal()
            || printed().starts_with(&digits);
        Some(match is_double {
            true => serde_json::Value::from(double).to_string(),
            false => self.plain(),
        })
    }

    /// A spreadsheet writes a whole number as `12.00` if its column is so formatted.
    pub fn integer(&self) -> Option<String> {
        let has_fraction = (self.fraction).is_some_and(|it| it.bytes().any(|byte| byte != b'0'));
        (!has_fraction && self.exponent.is_none()).then_some(())?;
        let plain = self.plain();
        let number = plain.split('.').next()?.parse::<i128>().ok()?;
        ((i64::MIN.into()..=u64::MAX.into()).contains(&number)).then(|| number.to_string())
    }

    pub fn float(&self) -> Option<String> {
        Some(serde_json::Value::from(self.double()?).to_string())
    }

    fn double(&self) -> Option<f64> {
        self.plain().parse().ok().filter(|it: &f64| it.is_finite())
    }

    /// From the first digit that is not 0 to the last.
    fn digits(&self) -> String {
        let all = self
            .whole
            .chars()
            .chain(self.fraction.unwrap_or("").chars());
        let digits = String::from_iter(all.filter(char::is_ascii_digit));
        digits.trim_matches('0').to_owned()
    }

    /// With a point, and nothing between its thousands.
    fn plain(&self) -> String {
        let mut plain = String::from_iter(self.sign.filter(|sign| *sign == '-'));
        plain.extend(self.whole.chars().filter(char::is_ascii_digit));
        plain.extend(self.whole.is_empty().then_some('0'));
        for (mark, part) in [('.', self.fraction), ('e', self.exponent)] {
            if let Some(part) = part.filter(|part| !part.is_empty()) {
                plain.push(mark);
                plain.push_str(part);
            }
        }
        plain
    }
}

/// In threes, or as in India's `12,34,567`.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.split(separator);
    let (first, last) = (
        groups.next().unwrap_or(""),
        groups.next_back().unwrap_or(""),
    );
    let has_width = |width| groups.clone().all(|it| it.len() == width && is_digits(it));
    let is_indian = separator == ',' && first.len() <= 2 && has_width(2);
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && last.len() == 3
        && is_digits(last)
        && (has_width(3) || is_indian)
}

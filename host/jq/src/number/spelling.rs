//! Reading numbers, and writing them as jq does.

use super::Number::{self, Double, Integer};

/// A double holds any decimal with this many digits.
const EXACT_DIGITS: usize = 15;

impl Number {
    /// `json` must be a number as JSON spells one.
    #[inline(always)]
    pub fn parse(json: &[u8]) -> Self {
        const TENS: [f64; EXACT_DIGITS] = [
            1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14,
        ];
        let digits = &json[usize::from(json.starts_with(b"-"))..];
        let sign = if digits.len() < json.len() { -1 } else { 1 };
        match short_decimal(digits) {
            Some((size, 0)) => Integer(i128::from(size) * i128::from(sign)),
            // Both operands are exact, so the quotient is rounded only once.
            Some((size, places)) if digits.len() <= EXACT_DIGITS => {
                Double(size as i64 as f64 / TENS[places as usize] * f64::from(sign))
            }
            _ => Self::parse_long(json),
        }
    }

    fn parse_long(json: &[u8]) -> Self {
        let text = str::from_utf8(json).unwrap_or_default();
        (text.parse().map(Integer)).unwrap_or_else(|_| Double(text.parse().unwrap_or(f64::NAN)))
    }

    /// Appends it as jq prints the result of a calculation, so a whole number has no point.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        self.with_spelling(|json| out.extend_from_slice(json));
    }

    /// Gives `take` what [`Self::write`] would append.
    #[inline]
    pub fn with_spelling<T>(self, take: impl FnOnce(&[u8]) -> T) -> T {
        let (mut integer, mut double) = (itoa::Buffer::new(), ryu::Buffer::new());
        let json = match self {
            Integer(it) if let Ok(narrow) = i64::try_from(it) => integer.format(narrow),
            Integer(it) => integer.format(it),
            Double(it) if it == 0.0 || (1e-4..1e15).contains(&it.abs()) => {
                let shortest = double.format_finite(it);
                shortest.strip_suffix(".0").unwrap_or(shortest)
            }
            Double(it) => &spell_extreme(it),
        };
        take(json.as_bytes())
    }
}

/// The digits of a JSON number that has no sign as one integer, and how many of them follow the
/// point. `None` if it has an exponent, or may not fit 64 bits.
#[inline(always)]
pub fn short_decimal(digits: &[u8]) -> Option<(u64, u32)> {
    if let (Some(first), Some(last), ..=8) =
        (digits.first_chunk(), digits.last_chunk(), digits.len())
    {
        let [first, last] = [first, last].map(|it| u64::from(u32::from_le_bytes(*it)));
        return decimal_in_word(last << 32 | first << (8 * (8 - digits.len())));
    }
    (digits.len() <= 19).then_some(())?;
    let (mut size, mut places) = (0, 0);
    for (index, byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => size = size * 10 + u64::from(byte - b'0'),
            b'.' => places = (digits.len() - index - 1) as u32,
            _ => return None,
        }
    }
    Some((size, places))
}

/// The last character is the highest byte, and zero bytes lead. It needs no branch on the length.
#[inline(always)]
fn decimal_in_word(word: u64) -> Option<(u64, u32)> {
    const ONES: u64 = u64::MAX / 255;
    // Of a number's characters, only `e` and `E` have bit 6. Only a point then lacks bit 4.
    (word & (ONES << 6) == 0).then_some(())?;
    let point = (word >> 1 & !word & (ONES << 4)) >> 4;
    let (before, places) = match point {
        0 => (0, 0),
        _ => (point - 1, point.leading_zeros() / 8),
    };
    let digits = ((word & before) << 8 | word & !(before | (point * 0xFF))) & (ONES * 0x0F);
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some(((fours & 0xFFFF_FFFF) * 10_000 + (fours >> 32), places))
}

fn spell_extreme(double: f64) -> String {
    if double.is_nan() {
        return "null".to_owned();
    }
    let scientific = format!("{:e}", double.clamp(f64::MIN, f64::MAX));
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let exponent: i32 = exponent.parse().unwrap_or_default();
    // jq pads with up to 15 zeros, but a message can have no integer beyond 64 bits.
    let is_padded = (0..(digits + EXACT_DIGITS) as i32).contains(&exponent)
        && (i64::MIN as f64).next_up() < double
        && double < (u64::MAX as f64).next_down();
    match is_padded {
        true => double.to_string(),
        false => format!("{mantissa}e{exponent:+03}"),
    }
}

/// Whether [`Number::write`] is sure to give this JSON number back. jq keeps the spelling of any
/// other, such as `1.50`, until it is calculated with.
#[inline]
pub fn is_plainly_spelt(json: &[u8]) -> bool {
    let digits = json.strip_prefix(b"-").unwrap_or(json);
    if digits.iter().all(u8::is_ascii_digit) {
        return json != b"-0" && digits.len() <= 18;
    }
    digits.len() <= EXACT_DIGITS
        && !digits.ends_with(b"0")
        && !digits.starts_with(b"0.0000")
        && !digits.iter().any(u8::is_ascii_alphabetic)
}

/// Whether `text` is a JSON number with no exponent, which any message can hold.
#[inline]
pub fn is_short_json(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    let whole = digits.iter().take_while(|it| it.is_ascii_digit()).count();
    let has_fraction_or_none = match &digits[whole..] {
        [b'.', fraction @ ..] => !fraction.is_empty() && fraction.iter().all(u8::is_ascii_digit),
        rest => rest.is_empty(),
    };
    has_fraction_or_none && (whole == 1 || (2..=18).contains(&whole) && digits[0] != b'0')
}

/// The JSON for a number as people and jq write one, such as `+1`, `.5` or `007`.
pub fn respell(text: &str) -> Option<String> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let is_exponent = |power: &str| {
        let digits = power.strip_prefix(['+', '-']).unwrap_or(power);
        !digits.is_empty() && is_digits(digits)
    };
    let is_number = is_digits(whole)
        && is_digits(fraction)
        && whole.len() + fraction.len() > 0
        && exponent.get(1..).is_none_or(is_exponent);
    let sign = if text.starts_with('-') { "-" } else { "" };
    let whole = Some(whole.trim_start_matches('0')).filter(|it| !it.is_empty());
    let point = if fraction.is_empty() { "" } else { "." };
    is_number.then(|| [sign, whole.unwrap_or("0"), point, fraction, exponent].concat())
}

/// A JSON number as `tostring` gives it, if that differs. jq keeps its digits and moves its point.
pub fn respell_exponent(json: &str) -> Option<String> {
    let unsigned = json.strip_prefix('-').unwrap_or(json);
    let (mantissa, power) = match unsigned.split_once(['e', 'E']) {
        Some((mantissa, power)) => (mantissa, power.parse::<i32>().ok()?),
        None => (unsigned.starts_with("0.000000")).then_some((unsigned, 0))?,
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    let digits = Some(digits.trim_start_matches('0')).filter(|it| !it.is_empty());
    let (digits, sign) = (digits.unwrap_or("0"), &json[..json.len() - unsigned.len()]);
    let places = fraction.len() as i64 - i64::from(power);
    let exponent = digits.len() as i64 - 1 - places;
    let (digits, whole, suffix) = match usize::try_from(places) {
        Ok(places) if exponent >= -6 => {
            let zeros = "0".repeat((places + 1).saturating_sub(digits.len()));
            (
                zeros + digits,
                (exponent + 1).max(1) as usize,
                String::new(),
            )
        }
        _ => (digits.to_owned(), 1, format!("E{exponent:+}")),
    };
    let (whole, fraction) = digits.split_at(whole);
    let point = if fraction.is_empty() { "" } else { "." };
    Some([sign, whole, point, fraction, &suffix].concat())
}

/// The JSON for the negative of a JSON number, which keeps its digits. Zero has no sign.
pub fn negate_spelling(json: &str) -> String {
    match json.strip_prefix('-') {
        Some(positive) => positive.to_owned(),
        None if Number::parse(json.as_bytes()).to_f64() == 0.0 => json.to_owned(),
        None => format!("-{json}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(number: Number) -> String {
        let mut out = Vec::new();
        number.write(&mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn doubles_print_as_in_jq() {
        let cases = [
            (4.0, "4"),
            (100.0, "100"),
            (0.1 + 0.2, "0.30000000000000004"),
            (1e-4, "0.0001"),
            (1e-5, "1e-05"),
            (1e15, "1000000000000000"),
            (1e16, "1e+16"),
            (2f64.powi(62), "4611686018427388000"),
            (2f64.powi(70), "1.1805916207174113e+21"),
            (f64::NEG_INFINITY, "-1.7976931348623157e+308"),
        ];
        for (double, expected) in cases {
            assert_eq!(written(Double(double)), expected);
        }
    }

    #[test]
    fn exponents_are_respelt_as_in_jq() {
        let cases = [
            ("1e3", "1E+3"),
            ("100e-2", "1.00"),
            ("-1.50e10", "-1.50E+10"),
            ("1e-1", "0.1"),
            ("12e0", "12"),
            ("0.00000012", "1.2E-7"),
        ];
        for (json, expected) in cases {
            assert_eq!(respell_exponent(json).unwrap(), expected);
        }
    }

    #[test]
    fn short_decimals_are_read_exactly_and_plain_ones_print_back() {
        for size in (0..10_u64.pow(14))
            .step_by(9_999_999_967)
            .chain((0..10_000_000).step_by(4999))
            .chain(0..200)
        {
            assert_eq!(
                written(Number::parse(size.to_string().as_bytes())),
                size.to_string()
            );
            for places in 1..9 {
                let digits = format!("{size:0width$}", width = places + 1);
                let (whole, fraction) = digits.split_at(digits.len() - places);
                let json = format!("-{whole}.{fraction}");
                let number = Number::parse(json.as_bytes());
                assert_eq!(number.to_f64(), json.parse::<f64>().unwrap());
                assert!(!is_plainly_spelt(json.as_bytes()) || written(number) == json);
            }
        }
    }
}

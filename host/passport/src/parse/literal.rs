//! Numbers and strings, as C writes them.

use super::{ParseResult, Parser, is_word, skip_blanks};
use crate::{Name, Number};

impl Parser<'_> {
    pub(super) fn is_at_number(&self) -> bool {
        let ahead = self.ahead();
        let unsigned = ahead.strip_prefix(['-', '+']).unwrap_or(ahead);
        let digits = unsigned.strip_prefix('.').unwrap_or(unsigned);
        digits.starts_with(|c: char| c.is_ascii_digit())
    }

    pub(super) fn number(&mut self) -> ParseResult<Number> {
        let start = self.next_start();
        let is_negative = self.eat("-");
        if !is_negative {
            self.eat("+");
        }
        self.at = self.next_start();
        let digits = self.number_token().to_ascii_lowercase();
        let signed = match (integer(&digits), fraction(&digits)) {
            (Some(value), _) => Number::Int(if is_negative { -value } else { value }),
            (_, Some(value)) => Number::Float(if is_negative { -value } else { value }),
            _ => {
                let message = format!(
                    "`{}` is not a number that fits 64 bits",
                    &self.text[start..self.at]
                );
                return Err(self.error_from(start, message));
            }
        };
        Ok(signed)
    }

    fn number_token(&mut self) -> &str {
        let rest = self.rest();
        let is_hex = rest.starts_with("0x") || rest.starts_with("0X");
        let exponent = if is_hex { ['p', 'P'] } else { ['e', 'E'] };
        let mut length = 0;
        for c in rest.chars() {
            let (before, after) = (&rest[..length], &rest[length + c.len_utf8()..]);
            let belongs = match c {
                '.' => !before.contains('.') && self.is_decimal_point(after),
                '+' | '-' => before.ends_with(exponent),
                c => is_word(c),
            };
            if !belongs {
                break;
            }
            length += c.len_utf8();
        }
        self.at += length;
        &rest[..length]
    }

    fn is_decimal_point(&self, after: &str) -> bool {
        let exponent = after
            .strip_prefix(['e', 'E'])
            .map(|e| e.trim_start_matches(['+', '-']));
        let next = skip_blanks(after);
        !self.in_constraint
            || self.depth > 0
            || exponent
                .unwrap_or(after)
                .starts_with(|c: char| c.is_ascii_digit())
            || [".", ";", "=", "<="]
                .iter()
                .any(|token| next.starts_with(token))
    }

    pub(super) fn string(&mut self) -> ParseResult<Name> {
        let start = self.next_start();
        self.at = start + 1;
        // Bytes, since `\x` and octal escapes may spell one character between them.
        let mut bytes = Vec::new();
        loop {
            match self.rest().chars().next() {
                None | Some('\n') => {
                    return Err(self.error_from(start, "this string has no closing `\"`"));
                }
                Some('"') => break,
                Some('\\') => self.escape(&mut bytes)?,
                Some(c) => {
                    bytes.extend(&self.rest().as_bytes()[..c.len_utf8()]);
                    self.at += c.len_utf8();
                }
            }
        }
        self.at += 1;
        let text = String::from_utf8(bytes);
        text.map(Name::from)
            .map_err(|_| self.error_from(start, "the escapes of this string are not UTF-8"))
    }

    fn escape(&mut self, bytes: &mut Vec<u8>) -> ParseResult<()> {
        let start = self.at;
        self.at += 1;
        let letter = self.rest().chars().next();
        if letter.is_some_and(|c| !c.is_digit(8)) {
            self.at += self.rest().ceil_char_boundary(1);
        }
        let byte = |code: u32| u8::try_from(code).ok().map(|byte| vec![byte]);
        let character = |code: u32| char::from_u32(code).map(|c| c.to_string().into_bytes());
        let escaped = match letter {
            Some('0'..='7') => self.digits(8, 1, 3).and_then(byte),
            Some('x') => self.digits(16, 1, 2).and_then(byte),
            Some('u') => self.digits(16, 4, 4).and_then(character),
            Some('U') => self.digits(16, 8, 8).and_then(character),
            Some(c) => "abfnrtv\\'\"?"
                .find(c)
                .map(|at| vec![b"\x07\x08\x0c\n\r\t\x0b\\'\"?"[at]]),
            None => None,
        };
        bytes.extend(
            escaped.ok_or_else(|| self.error_from(start, "this is not an escape that C has"))?,
        );
        Ok(())
    }

    fn digits(&mut self, radix: u32, least: usize, most: usize) -> Option<u32> {
        let rest = self.rest();
        let count = rest
            .chars()
            .take(most)
            .take_while(|c| c.is_digit(radix))
            .count();
        self.at += count;
        u32::from_str_radix(&rest[..count], radix)
            .ok()
            .filter(|_| count >= least)
    }
}

fn integer(token: &str) -> Option<i128> {
    let digits = token.trim_end_matches(['u', 'l']);
    if !matches!(
        &token[digits.len()..],
        "" | "u" | "l" | "ul" | "lu" | "ll" | "ull" | "llu"
    ) {
        return None;
    }
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x', ..] => (&digits[2..], 16),
        [b'0', b'b', ..] => (&digits[2..], 2),
        [b'0', ..] => (digits, 8),
        _ => (digits, 10),
    };
    u64::from_str_radix(digits, radix).ok().map(i128::from)
}

fn fraction(token: &str) -> Option<f64> {
    let token = token.strip_suffix(['f', 'l']).unwrap_or(token);
    let value = match token.strip_prefix("0x") {
        Some(hex) => {
            let (mantissa, exponent) = hex.split_once('p')?;
            let (whole, part) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            let mantissa = u128::from_str_radix(&format!("{whole}{part}"), 16).ok()?;
            let scaled = mantissa as f64 / 16f64.powi(part.len().try_into().ok()?);
            scaled * 2f64.powi(exponent.parse().ok()?)
        }
        None if token.contains(['.', 'e']) => token.parse().ok()?,
        None => return None,
    };
    value.is_finite().then_some(value)
}

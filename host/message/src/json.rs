//! Validates JSON without building anything.
//!
//! This is written by hand because a general parser, told to skip a value, lets through
//! what a box would later choke on or round: huge numbers and lone surrogates.

use crate::scan::plain_text_end;
use crate::{Bounds, Malformed, excerpt};

/// Any number with this few digits before its point, and no exponent, is in range.
pub(crate) const SHORT_INTEGER: usize = 18;

/// Checks that `text` is one JSON value, with any spacing. It does not check UTF-8, which
/// is far cheaper for a whole buffer at once.
pub fn check_json_syntax(text: &[u8], bounds: Bounds) -> Result<(), Malformed> {
    scan(text, bounds).map(|_| ())
}

/// Validates `text` as one JSON value. Returns whether it already is one line with its line feed.
pub(crate) fn scan(text: &[u8], bounds: Bounds) -> Result<bool, Malformed> {
    let body = text.strip_suffix(b"\n");
    bounds.check_size(body.unwrap_or(text).len())?;
    let mut scanner = Scanner {
        most_nesting: bounds.nesting,
        text: body.unwrap_or(text),
        at: 0,
        line_breaks: false,
    };
    scanner.value(0).map_err(|error| *error)?;
    match scanner.next_token() {
        None => Ok(body.is_some() && !scanner.line_breaks),
        Some(_) => Err(*scanner.expected("the end of the message")),
    }
}

/// Just past the value at `at`, which lies `nesting` deep, if it is valid and has no line break.
pub(crate) fn value_end_in_line(
    text: &[u8],
    at: usize,
    nesting: usize,
    most_nesting: usize,
) -> Option<usize> {
    let mut scanner = Scanner {
        text,
        at,
        line_breaks: false,
        most_nesting,
    };
    scanner.value(nesting).ok()?;
    (!scanner.line_breaks).then_some(scanner.at)
}

/// Appends valid JSON as one line, the form that it has in a batch. A line break can only be spacing, never in a string.
pub fn write_json_line(text: &[u8], out: &mut Vec<u8>) {
    let text = text.trim_ascii();
    if memchr::memchr2(b'\n', b'\r', text).is_none() {
        out.extend_from_slice(text);
    } else {
        out.extend(text.iter().filter(|byte| !matches!(byte, b'\n' | b'\r')));
    }
    out.push(b'\n');
}

/// Appends a string as serde_json would, but finds what needs an escape many bytes at a time.
pub fn write_json_string(text: &str, out: &mut Vec<u8>) {
    let (bytes, mut at) = (text.as_bytes(), 0);
    out.push(b'"');
    loop {
        let end = plain_text_end(bytes, at);
        out.extend_from_slice(&bytes[at..end]);
        match bytes.get(end) {
            None => return out.push(b'"'),
            Some(byte @ (b'"' | b'\\')) => out.extend_from_slice(&[b'\\', *byte]),
            Some(b'\t') => out.extend_from_slice(b"\\t"),
            Some(_) => {
                let escaped = serde_json::Value::from(&text[end..=end]).to_string();
                out.extend_from_slice(escaped.trim_matches('"').as_bytes());
            }
        }
        at = end + 1;
    }
}

/// The error is boxed so that the result fits a register.
type Scanned<T = ()> = Result<T, Box<Malformed>>;

struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    line_breaks: bool,
    most_nesting: usize,
}

impl Scanner<'_> {
    #[inline(always)]
    fn value(&mut self, nesting: usize) -> Scanned {
        match self.next_token() {
            Some(b'"') => self.string(),
            Some(b'-' | b'0'..=b'9') => self.number(),
            Some(b'{' | b'[') if nesting == self.most_nesting => {
                Err(Box::new(Malformed::TooDeep { limit: nesting }))
            }
            Some(b'{') => self.record(nesting + 1),
            Some(b'[') => self.list(nesting + 1),
            Some(b't') => self.word(b"true"),
            Some(b'f') => self.word(b"false"),
            Some(b'n') => self.word(b"null"),
            _ => Err(self.expected("a value")),
        }
    }

    fn record(&mut self, nesting: usize) -> Scanned {
        self.at += 1;
        if self.accept(b'}') {
            return Ok(());
        }
        loop {
            if self.next_token() != Some(b'"') {
                return Err(self.expected("a field name in double quotes"));
            }
            self.string()?;
            if !self.accept(b':') {
                return Err(self.expected("`:`"));
            }
            self.value(nesting)?;
            if !self.accept(b',') {
                return self.close(b'}', "`,` or `}`");
            }
        }
    }

    fn list(&mut self, nesting: usize) -> Scanned {
        self.at += 1;
        if self.accept(b']') {
            return Ok(());
        }
        loop {
            self.value(nesting)?;
            if !self.accept(b',') {
                return self.close(b']', "`,` or `]`");
            }
        }
    }

    #[inline(always)]
    fn close(&mut self, bracket: u8, expected: &'static str) -> Scanned {
        if self.accept(bracket) {
            Ok(())
        } else {
            Err(self.expected(expected))
        }
    }

    #[inline(always)]
    fn string(&mut self) -> Scanned {
        self.at += 1;
        loop {
            self.at = plain_text_end(self.text, self.at);
            match self.peek() {
                Some(b'"') => {
                    self.at += 1;
                    return Ok(());
                }
                Some(b'\\') => self.escape()?,
                Some(_) => return Err(self.expected("an escape in place of the control character")),
                None => return Err(self.expected("a closing `\"`")),
            }
        }
    }

    fn escape(&mut self) -> Scanned {
        self.at += 1;
        match self.peek() {
            Some(b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't') => {
                self.at += 1;
                Ok(())
            }
            Some(b'u') => self.unicode_escape(),
            _ => Err(self.expected("an escape such as `\\n` or `\\\\`")),
        }
    }

    fn unicode_escape(&mut self) -> Scanned {
        let start = self.at - 1;
        let whole = match self.code_unit()? {
            0xD800..=0xDBFF if self.text[self.at..].starts_with(b"\\u") => {
                self.at += 1;
                matches!(self.code_unit()?, 0xDC00..=0xDFFF)
            }
            unit => !matches!(unit, 0xD800..=0xDFFF),
        };
        if !whole {
            self.at = start;
            return Err(self.expected("both halves of a surrogate pair"));
        }
        Ok(())
    }

    fn code_unit(&mut self) -> Scanned<u32> {
        let mut unit = 0;
        for _ in 0..4 {
            self.at += 1;
            let digit = self.peek().and_then(|byte| char::from(byte).to_digit(16));
            unit = unit * 16 + digit.ok_or_else(|| self.expected("a hexadecimal digit"))?;
        }
        self.at += 1;
        Ok(unit)
    }

    #[inline(always)]
    fn number(&mut self) -> Scanned {
        let start = self.at;
        self.at += usize::from(self.peek() == Some(b'-'));
        if self.peek() == Some(b'0') {
            self.at += 1;
        } else {
            self.digits()?;
        }
        let integer_end = self.at;
        if self.peek() == Some(b'.') {
            self.at += 1;
            self.digits()?;
        }
        if matches!(self.peek(), Some(b'e' | b'E')) {
            self.at += 1;
            self.at += usize::from(matches!(self.peek(), Some(b'+' | b'-')));
            self.digits()?;
        } else if integer_end - start <= SHORT_INTEGER {
            return Ok(());
        }
        check_range(&self.text[start..self.at], self.at == integer_end)
    }

    #[inline(always)]
    fn digits(&mut self) -> Scanned {
        let start = self.at;
        while matches!(self.peek(), Some(b'0'..=b'9')) {
            self.at += 1;
        }
        if self.at == start {
            return Err(self.expected("a digit"));
        }
        Ok(())
    }

    fn word(&mut self, word: &[u8]) -> Scanned {
        if !self.text[self.at..].starts_with(word) {
            return Err(self.expected("a value"));
        }
        self.at += word.len();
        Ok(())
    }

    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    #[inline(always)]
    fn next_token(&mut self) -> Option<u8> {
        loop {
            match self.peek()? {
                byte if byte > b' ' => return Some(byte),
                b' ' | b'\t' => {}
                b'\n' | b'\r' => self.line_breaks = true,
                byte => return Some(byte),
            }
            self.at += 1;
        }
    }

    #[inline(always)]
    fn accept(&mut self, token: u8) -> bool {
        let found = self.next_token() == Some(token);
        self.at += usize::from(found);
        found
    }

    #[cold]
    fn expected(&self, expected: &'static str) -> Box<Malformed> {
        let at = self.at;
        Box::new(match self.peek() {
            Some(_) => Malformed::Json { at, expected },
            None => Malformed::Unfinished { expected },
        })
    }
}

fn check_range(number: &[u8], is_integer: bool) -> Scanned {
    let number = String::from_utf8_lossy(number);
    let error = if is_integer {
        if number.parse::<i64>().is_ok() || number.parse::<u64>().is_ok() {
            return Ok(());
        }
        Malformed::IntegerRange
    } else {
        if number.parse().is_ok_and(f64::is_finite) {
            return Ok(());
        }
        Malformed::FloatRange
    };
    Err(Box::new(error(excerpt(&number, 60))))
}

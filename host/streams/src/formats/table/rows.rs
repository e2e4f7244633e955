//! Cuts any row into cells, however it is quoted. [`PlainRows`](super::plain::PlainRows) does the
//! same for the usual ones, faster.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memchr3};
use serde::{Deserialize, Serialize};

/// Each costs the host a few hundred bytes, however short it is in the file.
pub(super) const MOST_COLUMNS: usize = 250_000;
pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// How rows are written. It is part of the format of checkpoints.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Syntax {
    pub delimiter: u8,
    pub quoting: Quoting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Quoting {
    Double,
    Backslash,
    None,
    /// `Double`, as far as is known. A line that only `Backslash` can read is read that way.
    Presumed,
    /// TSV that has shown nothing yet. A row is quoted only if it plainly has to be.
    Unseen,
    /// A workbook's rows. Text is quoted, with `\n` for a line end, and the rest is JSON.
    Sheet,
}

/// Where a cell lies, without its quotes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cell {
    pub start: usize,
    pub end: usize,
    pub spelling: Spelling,
    pub is_quoted: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Spelling {
    /// JSON takes it as it stands.
    #[default]
    Plain,
    /// It may need escapes.
    Literal,
    /// Its quotes are doubled too.
    Doubled,
    /// Its quotes are doubled or have a backslash in front, as its backslashes have.
    Escaped,
    /// The same, and `\n` and `\r` are line ends.
    Sheet,
}

/// A row that has been cut.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    /// Where it ends, and where the next one starts.
    pub end: usize,
    pub next: usize,
    /// A row with a bad quote ends with the line on which that opened, and lacks its last cells.
    pub bad_quote: Option<BadQuote>,
    /// The way in which it has been read, if the syntax left a choice.
    pub quoting: Quoting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BadQuote {
    /// The text ends first.
    Open,
    ClosedInMidCell,
}

impl Cell {
    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    pub fn raw<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        &text[self.start..self.end]
    }

    /// Whether it has a quote though it is not quoted, as `5" nail` does.
    pub fn has_stray_quote(&self, text: &[u8]) -> bool {
        !self.is_quoted && self.raw(text).contains(&b'"')
    }

    /// Without its escapes.
    pub fn bytes<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        let (mut rest, spelling) = (self.raw(text), self.spelling);
        if matches!(spelling, Spelling::Plain | Spelling::Literal) {
            return rest.into();
        }
        let mut plain = Vec::with_capacity(rest.len());
        let escape = if spelling == Spelling::Doubled {
            b'"'
        } else {
            b'\\'
        };
        while let Some(at) = rest
            .iter()
            .position(|byte| *byte == b'"' || *byte == escape)
        {
            plain.extend_from_slice(&rest[..at]);
            let (byte, length) = match rest[at..] {
                [b'"', b'"', ..] => (b'"', 2),
                [b'\\', byte @ (b'"' | b'\\'), ..] => (byte, 2),
                [b'\\', b'n', ..] if spelling == Spelling::Sheet => (b'\n', 2),
                [b'\\', b'r', ..] if spelling == Spelling::Sheet => (b'\r', 2),
                _ => (rest[at], 1),
            };
            plain.push(byte);
            rest = &rest[at + length..];
        }
        plain.extend_from_slice(rest);
        plain.into()
    }

    /// For a look at it. What is not UTF-8 gives one odd character.
    pub fn trimmed<'a>(&self, text: &'a [u8]) -> &'a str {
        str::from_utf8(self.raw(text)).map_or("\u{fffd}", str::trim)
    }
}

/// Whether a row has nothing in any cell. DOS programs end a file with Ctrl-Z.
pub(super) fn is_blank(text: &[u8], cells: &[Cell]) -> bool {
    cells.iter().all(|cell| match cell.is_quoted {
        true => cell.is_empty(),
        false => matches!(cell.raw(text).trim_ascii(), b"" | b"\x1A"),
    })
}

impl Syntax {
    pub fn quoted(self, quoting: Quoting) -> Self {
        Self { quoting, ..self }
    }

    /// Cuts the row at `start` in one way only. It keeps one cell more than a table may have.
    pub fn cut(self, text: &[u8], start: usize, cells: &mut Vec<Cell>) -> Row {
        cells.clear();
        let mut at = start;
        loop {
            let (cell, end) = match self.opening_quote(text, at, at == start) {
                None => {
                    let length = memchr3(self.delimiter, b'\r', b'\n', &text[at..]);
                    let end = length.map_or(text.len(), |length| at + length);
                    let cell = Cell {
                        start: at,
                        end,
                        spelling: Spelling::Literal,
                        is_quoted: false,
                    };
                    (cell, end)
                }
                Some(quote) => match self.quoted_cell(text, quote + 1) {
                    Ok(found) => found,
                    Err(bad) => return self.row(text, line_end(text, quote), Some(bad)),
                },
            };
            match cells.get_mut(MOST_COLUMNS) {
                Some(last) => last.end = cell.end,
                None => cells.push(cell),
            }
            if text.get(end) != Some(&self.delimiter) {
                return self.row(text, end, None);
            }
            at = end + 1;
        }
    }

    fn row(self, text: &[u8], end: usize, bad_quote: Option<BadQuote>) -> Row {
        let length = match text[end..] {
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        Row {
            end,
            next: end + length,
            bad_quote,
            quoting: self.quoting,
        }
    }

    fn opening_quote(self, text: &[u8], mut at: usize, starts_row: bool) -> Option<usize> {
        // Joining files leaves their byte-order marks at the starts of lines.
        if starts_row && text[at..].starts_with(BYTE_ORDER_MARK) {
            at += BYTE_ORDER_MARK.len();
        }
        let at = self.skip_spaces(text, at);
        (self.quoting != Quoting::None && text.get(at) == Some(&b'"')).then_some(at)
    }

    fn skip_spaces(self, text: &[u8], at: usize) -> usize {
        let is_padding = |byte: &&u8| **byte == b' ' && self.delimiter != b' ';
        at + text[at..].iter().take_while(is_padding).count()
    }

    /// Gives the cell, and the place of the delimiter or line end after it.
    fn quoted_cell(self, text: &[u8], start: usize) -> Result<(Cell, usize), BadQuote> {
        let (escape, escaped) = match self.quoting {
            Quoting::Backslash => (b'\\', Spelling::Escaped),
            Quoting::Sheet => (b'\\', Spelling::Sheet),
            _ => (b'"', Spelling::Doubled),
        };
        let (mut end, mut spelling) = (start, Spelling::Literal);
        loop {
            let rest = text.get(end..).unwrap_or_default();
            end += memchr2(b'"', escape, rest).ok_or(BadQuote::Open)?;
            if text[end] == b'"' && text.get(end + 1) != Some(&b'"') {
                break;
            }
            (end, spelling) = (end + 2, escaped);
        }
        let after = self.skip_spaces(text, end + 1);
        let cell = Cell {
            start,
            end,
            spelling,
            is_quoted: true,
        };
        match text.get(after) {
            None | Some(b'\r' | b'\n') => Ok((cell, after)),
            Some(byte) if *byte == self.delimiter => Ok((cell, after)),
            Some(_) => Err(BadQuote::ClosedInMidCell),
        }
    }

    /// How many cells the line at `start` has if quotes are ordinary characters.
    pub fn literal_width(self, text: &[u8], start: usize) -> usize {
        let line = &text[start..line_end(text, start)];
        1 + memchr::memchr_iter(self.delimiter, line).count()
    }
}

pub(super) fn line_end(text: &[u8], at: usize) -> usize {
    memchr2(b'\r', b'\n', &text[at..]).map_or(text.len(), |length| at + length)
}

/// Where the line after the one at `at` starts.
pub(super) fn next_line(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length + 1)
}

//! Notices a cell such as `1,200` or `$5` that stays text among numbers, and so compares wrongly.

use ak_message::excerpt;
use serde::{Deserialize, Serialize};

/// What one column has had. It is part of the format of checkpoints.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Mixture {
    has_numbers: bool,
    /// The first such cell, and its line.
    lookalike: Option<(String, u64)>,
    has_warned: bool,
}

impl Mixture {
    /// `first` is the first byte of the JSON that the cell has become.
    #[inline]
    pub fn note(&mut self, cell: &[u8], first: u8, line: u64) {
        match first {
            b'-' | b'0'..=b'9' => self.has_numbers = true,
            b'"' if self.lookalike.is_none() && !has_a_plain_letter(cell) => {
                self.note_text(cell, line)
            }
            _ => {}
        }
    }

    fn note_text(&mut self, cell: &[u8], line: u64) {
        let cell = String::from_utf8_lossy(cell);
        self.lookalike = looks_like_an_amount(&cell).then(|| (excerpt(&cell, 40), line));
    }

    /// Takes in what later rows have had. Returns whether any of that is new.
    pub fn add(&mut self, later: Self) -> bool {
        let before = (self.has_numbers, self.lookalike.is_some());
        self.has_numbers |= later.has_numbers;
        self.lookalike = self.lookalike.take().or(later.lookalike);
        before != (self.has_numbers, self.lookalike.is_some())
    }

    /// A column's warning comes at most once.
    pub fn take_warning(&mut self, column: &str) -> Option<String> {
        let (cell, line) = self
            .lookalike
            .as_ref()
            .filter(|_| self.has_numbers && !self.has_warned)?;
        self.has_warned = true;
        let column = excerpt(column, 80);
        Some(format!(
            "`{column}` has numbers, but `{cell}` on line {line} has been read as text; a passport for the input decides a column's type"
        ))
    }
}

/// This rules out most text at its first byte or its last.
#[inline]
fn has_a_plain_letter(cell: &[u8]) -> bool {
    let is_letter = |byte: &u8| byte.is_ascii_alphabetic() && !byte.eq_ignore_ascii_case(&b'e');
    cell.last().is_some_and(is_letter) || cell.iter().any(is_letter)
}

/// Digits alone are an id.
fn looks_like_an_amount(cell: &str) -> bool {
    !cell.contains(|c: char| c.is_alphabetic() && !c.eq_ignore_ascii_case(&'e'))
        && cell.contains(char::is_numeric)
        && !cell.bytes().all(|byte| byte.is_ascii_digit())
}

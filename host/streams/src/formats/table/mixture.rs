//! Notices a cell such as `$5` or `n.a.` that stays text among numbers, and so compares wrongly.

use ak_message::excerpt;
use serde::{Deserialize, Serialize};

use super::cells::{Content, Guess, is_marker};

/// What one column has had. It is part of the format of checkpoints.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Mixture {
    has_numbers: bool,
    /// The first such cell, and its line.
    lookalike: Option<(String, u64)>,
    has_warned: bool,
    /// What one job has guessed of its cells.
    #[serde(skip)]
    pub guesses: Vec<Guess>,
}

impl Mixture {
    /// `first` is the first byte of the JSON that the cell has become.
    #[inline(always)]
    pub fn note(&mut self, cell: &[u8], first: u8, content: Content, line: u64) {
        match first {
            b'-' | b'0'..=b'9' => self.has_numbers = true,
            b'"' if self.lookalike.is_some() => {}
            b'"' if content != Content::Text || !has_a_plain_letter(cell) || is_marker(cell) => {
                self.note_text(cell, content, line)
            }
            _ => {}
        }
    }

    #[inline(never)]
    fn note_text(&mut self, cell: &[u8], content: Content, line: u64) {
        // Digits alone are an id.
        if cell.iter().all(u8::is_ascii_digit) {
            return;
        }
        let text = String::from_utf8_lossy(cell);
        if content != Content::Text || is_marker(cell) || looks_like_an_amount(&text) {
            self.lookalike = Some((excerpt(&text, 40), line));
        }
    }

    pub fn guess(&mut self, guess: Guess) {
        if !self.guesses.contains(&guess) {
            self.guesses.push(guess);
        }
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
            "`{column}` has numbers, but `{cell}` on line {line} has been read as text; --types, --null and --decimal decide that"
        ))
    }
}

/// This rules out most text at its first byte or its last.
#[inline]
fn has_a_plain_letter(cell: &[u8]) -> bool {
    let is_letter = |byte: &u8| byte.is_ascii_alphabetic() && !byte.eq_ignore_ascii_case(&b'e');
    cell.last().is_some_and(is_letter) || cell.iter().any(is_letter)
}

fn looks_like_an_amount(cell: &str) -> bool {
    !cell.contains(|c: char| c.is_alphabetic() && !c.eq_ignore_ascii_case(&'e'))
        && cell.contains(char::is_numeric)
}

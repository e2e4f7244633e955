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
    /// `json` is what the cell has become.
    pub fn note(&mut self, cell: &str, json: &[u8], line: u64) {
        match json.first() {
            Some(b'-' | b'0'..=b'9') => self.has_numbers = true,
            Some(b'"') if self.lookalike.is_none() && looks_like_an_amount(cell) => {
                self.lookalike = Some((excerpt(cell, 40), line))
            }
            _ => {}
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
            "`{column}` has numbers, but `{cell}` on line {line} has been read as text; a passport for the input decides a column's type"
        ))
    }
}

/// Digits alone are an id.
fn looks_like_an_amount(cell: &str) -> bool {
    !cell.contains(|c: char| c.is_alphabetic() && !c.eq_ignore_ascii_case(&'e'))
        && cell.contains(char::is_numeric)
        && !cell.bytes().all(|byte| byte.is_ascii_digit())
}

//! What a test finds, in words for the user.

use std::fmt;

use ak_lang::counted;
use ak_runtime::Report;

#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    Entry(&'a Entry),
    /// Warnings about an example, or the errors that keep it from starting.
    Diagnostics(&'a Report),
}

/// A finding about an example or a box. Its text quotes messages and paths as they are, so it
/// must be escaped before it is shown.
#[derive(Clone, Debug)]
pub struct Entry {
    pub status: Status,
    pub headline: String,
    /// The lines under the headline. In a diff, they start with `-` for what was expected and `+`
    /// for what was sent.
    pub details: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Passed,
    Updated,
    Failed,
    /// The examples gave no chance to check something.
    Untried,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub examples_passed: usize,
    pub examples_updated: usize,
    pub examples_failed: usize,
    pub examples_refused: usize,
    pub laws_held: usize,
    pub laws_broken: usize,
    pub laws_untried: usize,
    /// How many cases were tried for the laws that held.
    pub cases: usize,
    pub boxes_unreached: usize,
}

impl Entry {
    pub(crate) fn new(status: Status, headline: String) -> Self {
        Self {
            status,
            headline,
            details: Vec::new(),
        }
    }
}

impl Summary {
    pub fn examples_run(&self) -> usize {
        self.examples_passed + self.examples_updated + self.examples_failed
    }

    pub fn has_failures(&self) -> bool {
        self.examples_failed + self.laws_broken > 0
    }

    pub(crate) fn count_example(&mut self, status: Status) {
        match status {
            Status::Passed => self.examples_passed += 1,
            Status::Updated => self.examples_updated += 1,
            Status::Failed | Status::Untried => self.examples_failed += 1,
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let held = format!("held on {}", counted(self.cases, "case"));
        let parts = [
            (self.examples_refused, "example", "could not start"),
            (self.examples_failed, "example", "failed"),
            (self.examples_updated, "example", "updated"),
            (self.examples_passed, "example", "passed"),
            (self.laws_broken, "law", "broken"),
            (self.laws_held, "law", &held),
            (self.laws_untried, "law", "untried"),
        ];
        let mut parts: Vec<_> = (parts.into_iter())
            .filter(|(count, ..)| *count > 0)
            .map(|(count, noun, fate)| format!("{} {fate}", counted(count, noun)))
            .collect();
        match self.boxes_unreached {
            0 => {}
            1 => parts.push("1 box not reached".into()),
            count => parts.push(format!("{count} boxes not reached")),
        }
        f.write_str(&parts.join(", "))
    }
}

/// `text`, or its first `most` characters and an ellipsis.
pub(crate) fn truncated(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

//! Patterns and guards in the words of the program.

use crate::Sources;
use crate::machine::Transition;
use crate::wording::clipped;

/// The most items that are shown of any one list.
pub const MOST_SHOWN: usize = 8;
const LONGEST_QUOTE: usize = 200;

#[derive(Clone, Copy)]
pub struct Quoter<'a>(pub &'a Sources);

impl Quoter<'_> {
    /// Quotes a trigger: "`x.(n) & n = 1` (app.ak:2:8)".
    pub fn trigger(self, transition: &Transition) -> String {
        quoted(&self.text(transition), transition)
    }

    /// Quotes a guard: "`n = 1` (app.ak:2:8)".
    pub fn guard(self, transition: &Transition) -> String {
        let text = self.text(transition);
        // No pattern has an `&`.
        let guard = text.split_once('&').map_or("", |(_, guard)| guard.trim());
        quoted(guard, transition)
    }

    /// The text of the trigger on one line, without comments.
    fn text(self, transition: &Transition) -> String {
        let written = transition.written.and_then(|span| {
            let source = self.0.get(span.file())?;
            source.text.get(span.bytes())
        });
        let code = written.unwrap_or_default().lines().map(|line| {
            let comments = [line.find('#'), line.find("//")].into_iter().flatten();
            &line[..comments.min().unwrap_or(line.len())]
        });
        let words: Vec<_> = code.flat_map(str::split_whitespace).collect();
        words.join(" ")
    }

    /// How many bytes a quote has to read.
    pub fn cost(transition: &Transition) -> usize {
        transition.written.map_or(0, |span| span.bytes().len())
    }
}

fn quoted(text: &str, transition: &Transition) -> String {
    format!("`{}` ({})", clipped(text, LONGEST_QUOTE), transition.place)
}

/// The first few items, and an ellipsis if there are more.
pub fn abridged(mut items: impl Iterator<Item = String>, separator: &str) -> String {
    let mut shown: Vec<_> = items.by_ref().take(MOST_SHOWN).collect();
    shown.extend(items.next().map(|_| "…".to_owned()));
    shown.join(separator)
}

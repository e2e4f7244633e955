//! A diagnostic as a terminal shows it.

use codespan_reporting::diagnostic as codespan;
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Config};

use super::excerpt::{Excerpt, printable};
use super::{Diagnostic, Severity};
use crate::Sources;
use crate::wording::clipped;

/// Characters in a title, label or hint, any of which may quote the user.
const LONGEST_MESSAGE: usize = 2_000;

impl Sources {
    /// The diagnostic with the lines that it points at, ending in one line break.
    ///
    /// Control characters are made visible, and long lines are cut down to what is labelled.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let spans: Vec<_> = diagnostic.labels.iter().map(|label| label.span).collect();
        let excerpt = Excerpt::new(self, &spans);
        let labels = diagnostic
            .labels
            .iter()
            .enumerate()
            .filter_map(|(index, label)| {
                let style = match index {
                    0 => codespan::LabelStyle::Primary,
                    _ => codespan::LabelStyle::Secondary,
                };
                let shown =
                    codespan::Label::new(style, label.span.file(), excerpt.find(label.span)?);
                Some(shown.with_message(safe(&label.message)))
            });
        let severity = match diagnostic.severity {
            Severity::Error => codespan::Severity::Error,
            Severity::Warning => codespan::Severity::Warning,
        };
        let shown = codespan::Diagnostic::new(severity)
            .with_message(safe(&diagnostic.title))
            .with_labels(labels.collect());

        let mut buffer = if colour {
            Buffer::ansi()
        } else {
            Buffer::no_color()
        };
        term::emit_to_write_style(&mut buffer, &Config::default(), &excerpt, &shown)
            .expect("an excerpt answers for every line, and memory takes every write");
        let mut text = String::from_utf8_lossy(buffer.as_slice())
            .trim_end()
            .to_owned();
        if let Some(hint) = &diagnostic.hint {
            text += &format!("\n  hint: {}", safe(hint));
        }
        text + "\n"
    }
}

/// Further lines are indented, so that none can pass for a diagnostic of its own.
fn safe(message: &str) -> String {
    let message = clipped(message, LONGEST_MESSAGE);
    let lines: Vec<_> = message.split('\n').map(printable).collect();
    lines.join("\n  ")
}

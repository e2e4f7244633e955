//! What is found before any data flows.

use std::fmt;

use ak_lang::{Diagnostic, Sources};

/// Errors and warnings, with the source text that they point into.
#[derive(Debug, Default)]
pub struct Report {
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Sources,
}

impl Report {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// All of it as text, with a line feed at the end unless there is nothing.
    pub fn render(&self, colour: bool) -> String {
        let rendered = self
            .diagnostics
            .iter()
            .map(|diagnostic| self.sources.render(diagnostic, colour));
        rendered.collect::<Vec<_>>().join("\n")
    }
}

/// A run that cannot start. Nothing has been read from its inputs or written to its outputs.
#[derive(Debug)]
pub struct Refused(pub Box<Report>);

impl Refused {
    /// One error, of one line.
    pub fn because(reason: impl fmt::Display) -> Self {
        Diagnostic::error(reason.to_string()).into()
    }
}

impl From<Vec<Diagnostic>> for Refused {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self(Box::new(Report {
            diagnostics,
            sources: Sources::default(),
        }))
    }
}

impl From<Diagnostic> for Refused {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic].into()
    }
}

impl From<ak_streams::FileError> for Refused {
    fn from(error: ak_streams::FileError) -> Self {
        Self::because(error)
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.render(false).trim_end())
    }
}

impl std::error::Error for Refused {}

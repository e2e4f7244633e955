//! What is found before any data flows.

use std::fmt;

use ak_lang::{Diagnostic, Sources};

/// Errors and warnings, with the source text that they point into.
#[derive(Debug, Default)]
pub struct Report {
    /// In the order in which they were found.
    pub diagnostics: Vec<Diagnostic>,
    /// The program's files.
    pub sources: Sources,
}

impl Report {
    /// Whether any is more than a warning.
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

/// A run that cannot start. Nothing has been written to its outputs.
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

impl From<ak_streams::OpenError> for Refused {
    fn from(error: ak_streams::OpenError) -> Self {
        Self::because(error)
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.render(false).trim_end())
    }
}

impl std::error::Error for Refused {}

//! The one shape of every error and warning: a title, labelled spans and a hint.

mod excerpt;
mod render;
mod report;

pub(crate) use report::Report;

use crate::{Place, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// Shown to the user by [`Sources::render`](crate::Sources::render).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub title: String,
    /// The first label marks the trouble. The others explain it.
    pub labels: Vec<Label>,
    /// What the user can do about the problem.
    pub hint: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

impl Diagnostic {
    pub fn error(title: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            title: title.into(),
            labels: Vec::new(),
            hint: None,
        }
    }

    pub fn warning(title: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(title)
        }
    }

    #[must_use]
    pub fn with_hint(self, hint: impl Into<String>) -> Self {
        self.with_optional_hint(Some(hint.into()))
    }

    /// Points at a place of a checked network. A place without a span adds nothing.
    #[must_use]
    pub fn at(self, place: &Place, label: impl Into<String>) -> Self {
        self.with_optional_label(place.span, label)
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn with_optional_hint(self, hint: Option<String>) -> Self {
        Self { hint, ..self }
    }

    pub(crate) fn with_label(self, span: Span, message: impl Into<String>) -> Self {
        self.with_optional_label(Some(span), message)
    }

    pub(crate) fn with_optional_label(
        mut self,
        span: Option<Span>,
        message: impl Into<String>,
    ) -> Self {
        self.labels.extend(span.map(|span| Label {
            span,
            message: message.into(),
        }));
        self
    }
}

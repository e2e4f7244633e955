//! The diagnostics of one check.

use std::collections::HashSet;

use super::Diagnostic;
use crate::{Span, limits};

#[derive(Default)]
pub(crate) struct Report {
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    /// How many errors concern only a passport, and leave the wiring whole.
    contained: usize,
    warnings: usize,
    causes: HashSet<(Span, Option<Span>)>,
}

impl Report {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        let count = if diagnostic.is_error() {
            &mut self.errors
        } else {
            &mut self.warnings
        };
        *count += 1;
        if *count <= limits::DIAGNOSTICS {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Adds a diagnostic unless one has had the same cause, as when a net is used twice.
    pub fn add_once(&mut self, cause: (Span, Option<Span>), diagnostic: Diagnostic) {
        if self.causes.insert(cause) {
            self.add(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// How many errors there have been. Callers compare two counts to tell whether a step added
    /// one.
    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Records that the errors after the first `errors` have left the wiring as it was meant.
    pub fn contain_errors_since(&mut self, errors: usize) {
        self.contained += self.errors - errors;
    }

    /// Whether no error has left a hole in the network.
    pub fn is_network_whole(&self) -> bool {
        self.errors == self.contained
    }

    /// Whether further warnings are dropped.
    pub fn has_all_its_warnings(&self) -> bool {
        self.warnings > limits::DIAGNOSTICS
    }

    /// Whether further errors are dropped, so that working one out is a waste.
    pub fn is_full(&self) -> bool {
        self.errors > limits::DIAGNOSTICS
    }

    /// The diagnostics in the order of the text.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        self.diagnostics.sort_by_key(|diagnostic| {
            let span = diagnostic.labels.first().map(|label| label.span);
            (span.is_none(), span)
        });
        let most = limits::DIAGNOSTICS;
        if self.warnings > most {
            self.diagnostics.push(Diagnostic::warning(format!(
                "only {most} warnings are shown"
            )));
        }
        if self.errors > most {
            self.diagnostics
                .push(Diagnostic::error(format!("only {most} errors are shown")));
        }
        self.diagnostics
    }
}

//! The stages of a check, in order. Each runs whatever the ones before it have found.

use std::path::Path;

use crate::diagnostic::Report;
use crate::resolve::{Scopes, resolve};
use crate::syntax::tree::Program;
use crate::{
    BoxCatalog, Diagnostic, Network, SourceLoader, Sources, Start, expand, prelude, syntax,
};

#[derive(Debug)]
pub struct Checked {
    /// `None` exactly when there is an error.
    pub network: Option<Network>,
    /// Errors and warnings, in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Sources,
    /// Some name was neither a net nor a box, so a component that could not be read matters.
    pub missing_boxes: bool,
}

/// Checks the program in the file at `path`, with all that it imports.
pub fn check(
    path: &Path,
    loader: &dyn SourceLoader,
    boxes: &dyn BoxCatalog,
    start: &Start,
) -> Checked {
    let (mut sources, mut report) = Default::default();
    let program = syntax::load_file(path, loader, &mut sources, &mut report);
    check_program(program, sources, report, boxes, start)
}

/// Checks a program that has no imports. `name` stands for its file in messages.
pub fn check_text(name: &str, text: &str, boxes: &dyn BoxCatalog, start: &Start) -> Checked {
    let (mut sources, mut report) = Default::default();
    let program = syntax::load_text(name, text, &mut sources, &mut report);
    check_program(program, sources, report, boxes, start)
}

/// Checks a wiring with one input and one output, as the net `main (in:depth | out)`.
pub fn check_wiring(
    name: &str,
    (text, depth): (&str, u32),
    boxes: &dyn BoxCatalog,
    start: &Start,
) -> Checked {
    let (mut sources, mut report) = Default::default();
    let program = syntax::load_wiring(name, (text, depth), &mut sources, &mut report);
    check_program(program, sources, report, boxes, start)
}

fn check_program(
    mut program: Program,
    mut sources: Sources,
    mut report: Report,
    boxes: &dyn BoxCatalog,
    start: &Start,
) -> Checked {
    prelude::load_if_named(&mut program, start.totals, &mut sources, &mut report);
    let program = &program;
    let scopes = Scopes::new(program, &mut report);
    let resolved = resolve(program, &scopes, boxes, &mut report);
    let network = expand::expand(program, &scopes, &resolved, start, &sources, &mut report);
    Checked {
        network: network.filter(|_| !report.has_errors()),
        diagnostics: report.finish(),
        sources,
        missing_boxes: resolved.missing_boxes,
    }
}

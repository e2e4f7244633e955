//! The border of a series or a pure net, whose inside is a pattern for the engine to copy.

use super::budget::Exhausted;
use super::{Expansion, Inflow};
use crate::{Span, VertexId, VertexKind, limits};

impl Expansion<'_> {
    /// What is added from now on is inside `vertex`, which is written at `span`.
    pub(super) fn open_pattern(&mut self, vertex: VertexId, span: Span) -> Result<(), Exhausted> {
        if self.around.len() == limits::NESTING {
            return Err(Exhausted::PatternNesting(span));
        }
        self.around.push(vertex);
        Ok(())
    }

    pub(super) fn close_pattern(&mut self) {
        self.around.pop();
    }

    pub(super) fn add_entry(
        &mut self,
        name: &str,
        span: Span,
        path: &str,
    ) -> Result<VertexId, Exhausted> {
        self.add_vertex(name, span, path, VertexKind::Entry, &[], 1)
    }

    pub(super) fn add_exit(
        &mut self,
        name: &str,
        span: Span,
        path: &str,
        inflow: Inflow,
    ) -> Result<VertexId, Exhausted> {
        self.add_vertex(name, span, path, VertexKind::Exit, &[inflow], 0)
    }
}

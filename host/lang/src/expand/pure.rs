//! One use of a pure net: a box from outside, and inside a net whose inputs are flat.

use super::budget::Exhausted;
use super::instance::NetInstance;
use super::{Expansion, Inflow, Stream};
use crate::network::borders::{Side, UseId};
use crate::syntax::tree::{Header, Name};
use crate::{Category, PureNet, VertexKind};

impl<'a> Expansion<'a> {
    /// Expands a use of a pure net, whose own vertex is added first. `path` is the path of the
    /// wiring that uses it.
    pub(super) fn pure_use(
        &mut self,
        (used, instance): (UseId, &NetInstance<'a, '_>),
        path: &str,
        category: Category,
        header: &'a Header,
        inflows: &[Inflow<'a>],
    ) -> Result<Vec<Stream>, Exhausted> {
        let net = &self.context.program.nets[instance.environment.net];
        let name = instance.used_at.unwrap_or(&net.name);
        let mut pure = PureNet {
            category,
            only_separates: false,
            entries: Vec::new(),
            exits: Vec::new(),
        };
        let (kind, outputs) = (VertexKind::Pure(pure.clone()), header.outputs.len());
        let vertex = self.add_vertex(&name.text, name.span, path, kind, inflows, outputs)?;

        self.open_pattern(vertex, name.span)?;
        let mut streams = Vec::new();
        for Name { text, span } in header.inputs.iter().map(|it| &it.name) {
            let entry = self.add_entry(text, *span, &instance.path)?;
            pure.entries.push(entry);
            streams.push(Stream::of(entry, 0, self.solver.constant(0, *span)));
        }
        self.cross((used, instance), Side::Input, &mut streams);
        let mut outflows = self.body(instance, streams, inflows)?;
        let leaving = outflows.iter_mut().map(|it| &mut it.stream);
        self.cross((used, instance), Side::Output, leaving);
        for (channel, outflow) in header.outputs.iter().zip(outflows) {
            let Name { text, span } = &channel.name;
            pure.exits
                .push(self.add_exit(text, *span, &instance.path, outflow)?);
        }
        self.close_pattern();
        self.network.vertices[vertex].kind = VertexKind::Pure(pure);

        let output = |index| {
            let depth = if inflows.len() == category.inputs() {
                self.output_depth(category, inflows, index)
            } else {
                // The header has an error.
                self.solver.unknown()
            };
            Stream::of(vertex, index, depth)
        };
        Ok((0..outputs).map(output).collect())
    }
}

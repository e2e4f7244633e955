//! The wiring of one use of a net: its nodes in order, and the streams between them.

use super::budget::Exhausted;
use super::instance::NetInstance;
use super::{Expansion, Inflow, Stream};
use crate::Span;
use crate::resolve::template::{Body, Feed, NodeKind, Source};
use crate::syntax::tree::Header;

/// The streams inside an instance, as far as they have been made.
struct Streams<'a> {
    body: &'a Body,
    header: Vec<Stream>,
    /// The outputs of each node.
    nodes: Vec<Vec<Stream>>,
    /// The merged stream of each junction that has needed a merge.
    merged: Vec<Option<Stream>>,
}

impl<'a> Expansion<'a> {
    /// Expands the wiring of a net whose `inflows` have become the streams `header`.
    pub(super) fn body(
        &mut self,
        instance: &NetInstance<'a, '_>,
        header: Vec<Stream>,
        inflows: &[Inflow<'a>],
    ) -> Result<Vec<Inflow<'a>>, Exhausted> {
        let id = instance.environment.net;
        let (net, body) = (
            &self.context.program.nets[id],
            &self.context.templates[id].body,
        );
        let mut streams = Streams {
            body,
            header,
            nodes: Vec::with_capacity(body.nodes.len()),
            merged: vec![None; body.junctions.len()],
        };
        for node in &body.nodes {
            let mut own = self.inflows(&node.inputs, node.name.span, instance, &mut streams)?;
            if instance.prelude_use.is_some() {
                keep_outer_names(&mut own, inflows, net.header.as_ref());
            }
            let vertex = self.network.vertices.len();
            let mut sent = self.node(node, &own, instance)?;
            if let Some(by) = &node.by {
                self.apply_by(vertex, by, (&own, &mut sent), instance)?;
            }
            streams.nodes.push(sent);
            if let Some(mapping) = node.mapping {
                self.add_spares(vertex, mapping, instance)?;
            }
        }
        for (source, name) in &body.unwired {
            if let (Some(stream), Source::Node { node, .. }) = (streams.get(*source), *source) {
                self.leave_unwired(stream, &body.nodes[node].name.text, name, instance);
            }
        }
        self.inflows(&body.outputs, net.name.span, instance, &mut streams)
    }

    /// What arrives at some inputs. `owner` stands for those that nothing feeds.
    fn inflows(
        &mut self,
        feeds: &[Option<Feed>],
        owner: Span,
        instance: &NetInstance<'a, '_>,
        streams: &mut Streams<'a>,
    ) -> Result<Vec<Inflow<'a>>, Exhausted> {
        let inflow = |feed: &Option<Feed>| match *feed {
            Some(feed) => self.inflow(feed, instance, streams),
            None => Ok(Inflow {
                stream: self.ended_stream(),
                name: "",
                span: owner,
            }),
        };
        feeds.iter().map(inflow).collect()
    }

    fn inflow(
        &mut self,
        Feed { junction: id, span }: Feed,
        instance: &NetInstance<'a, '_>,
        streams: &mut Streams<'a>,
    ) -> Result<Inflow<'a>, Exhausted> {
        let junction = &streams.body.junctions[id];
        let name = junction.name.as_str();
        if let Some(stream) = streams.merged[id] {
            return Ok(Inflow { stream, name, span });
        }
        let sources = junction.sources.iter().map(|&(source, span)| {
            let stream = streams.get(source).unwrap_or_else(|| self.ended_stream());
            Inflow { stream, name, span }
        });
        let sources: Vec<_> = sources.collect();
        let stream = self.merge(&sources, span, instance)?;
        streams.merged[id] = (sources.len() > 1).then_some(stream);
        Ok(Inflow { stream, name, span })
    }
}

impl Streams<'_> {
    /// The stream from `source`. `None` for a surplus output.
    fn get(&self, source: Source) -> Option<Stream> {
        match source {
            Source::Header(index) => self.header.get(index),
            // All the outputs of a `~` are copies of one.
            Source::Node { node, .. } if matches!(self.body.nodes[node].kind, NodeKind::Merge) => {
                self.nodes[node].first()
            }
            Source::Node { node, index } => self.nodes[node].get(index),
        }
        .copied()
    }
}

/// The user knows the inputs of a prelude net only by the names that the program gives them.
/// What the net sets aside from an input `_1`, on `unpaired_1`, goes by that name too.
fn keep_outer_names<'a>(own: &mut [Inflow<'a>], outer: &[Inflow<'a>], header: Option<&Header>) {
    let inputs = header.iter().flat_map(|header| &header.inputs).zip(outer);
    for (input, outer) in inputs {
        let fed = own.iter_mut().filter(|own| {
            own.name == input.name.text && own.stream.producer == outer.stream.producer
                || own.name.strip_prefix("unpaired") == Some(&input.name.text)
        });
        fed.for_each(|own| own.name = outer.name);
    }
}

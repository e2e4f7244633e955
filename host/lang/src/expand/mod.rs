//! From templates to a network: each use of a net is replaced by its inside.
//!
//! Parameters get their values and channels their depths on the way, so both are per use.

mod budget;
mod depths;
mod instance;
mod solver;
mod start;
mod values;

use budget::{Budget, Exhausted};
use solver::{Depth, Solver};
pub use start::Start;
use values::Argument;

use crate::diagnostic::Report;
use crate::resolve::template::Template;
use crate::resolve::{Resolved, Scopes};
use crate::syntax::tree::{Name, NetId, Program};
use crate::{Channel, Network, Port, Sources, Span, Vertex, VertexId, VertexKind, limits};

/// How many parts are expanded in all, just to look for errors in nets that are not used.
const PARTS_FOR_UNUSED_NETS: usize = 2 * limits::PARTS;

/// Expands the started net. The result means nothing if there are errors in `report`.
pub fn expand(
    program: &Program,
    scopes: &Scopes,
    resolved: &Resolved,
    start: &Start,
    sources: &Sources,
    report: &mut Report,
) -> Option<Network> {
    let context = Context {
        program,
        templates: &resolved.templates,
        sources,
    };
    let mut reached = vec![false; program.nets.len()];

    let mut network = None;
    if let Some(net) = start.choose_net(program, scopes, report) {
        let arguments = start.arguments(net, program, scopes, report);
        let mut expansion = Expansion::new(context, &mut reached, report);
        expansion.start(net, arguments).ok()?;
        expansion.warn_of_deep_merges();
        network = Some(expansion.network);
    }

    let mut parts = 0;
    for &net in &resolved.users_first {
        if !reached[net] && parts < PARTS_FOR_UNUSED_NETS {
            let arguments = context.templates[net]
                .defaults
                .iter()
                .map(|_| Argument::Unknown);
            let mut expansion = Expansion::new(context, &mut reached, report);
            expansion.start(net, arguments.collect()).ok()?;
            parts += expansion.budget.spent_in_parts();
        }
    }
    network
}

#[derive(Clone, Copy)]
struct Context<'a> {
    program: &'a Program,
    templates: &'a [Template],
    sources: &'a Sources,
}

/// The expansion of one net as a whole program.
struct Expansion<'a> {
    context: Context<'a>,
    /// Which nets some expansion has entered.
    reached: &'a mut [bool],
    report: &'a mut Report,
    budget: Budget,
    solver: Solver,
    network: Network,
    /// For each channel of the network.
    channel_depths: Vec<Depth>,
    /// Each merge of several live streams, and the use of the net that it is in.
    merges: Vec<(VertexId, Depth, Option<&'a Name>)>,
    has_conflict: bool,
}

/// What flows out of an output, and can be copied to any number of inputs.
#[derive(Clone, Copy)]
struct Stream {
    /// `None` if it has ended from the start.
    producer: Option<Port>,
    depth: Depth,
}

/// A stream at an input.
#[derive(Clone, Copy)]
struct Inflow<'a> {
    stream: Stream,
    name: &'a str,
    /// Where it gets that name.
    span: Span,
}

impl<'a> Expansion<'a> {
    fn new(context: Context<'a>, reached: &'a mut [bool], report: &'a mut Report) -> Self {
        Self {
            context,
            reached,
            report,
            budget: Budget::default(),
            solver: Solver::default(),
            network: Network::default(),
            channel_depths: Vec::new(),
            merges: Vec::new(),
            has_conflict: false,
        }
    }

    fn start(&mut self, net: NetId, arguments: Vec<Argument>) -> Result<(), Exhausted> {
        let name = &self.context.program.nets[net].name;
        self.network.name.clone_from(&name.text);
        self.expand_with_ends(net, arguments)
            .inspect_err(|exhausted| self.report.add(exhausted.explain(name)))
    }

    fn expand_with_ends(&mut self, id: NetId, arguments: Vec<Argument>) -> Result<(), Exhausted> {
        let net = &self.context.program.nets[id];
        let Some(header) = &net.header else {
            return Ok(());
        };
        let path = &net.name.text;
        let mut inputs = Vec::new();
        for Name { text: name, span } in header.inputs.iter().map(|channel| &channel.name) {
            let vertex =
                self.add_vertex(name, *span, path, VertexKind::Input { depth: 0 }, &[], 1)?;
            let stream = Stream::of(vertex, 0, self.solver.unknown());
            inputs.push(Inflow {
                stream,
                name,
                span: *span,
            });
        }
        let streams = self.net_use(id, arguments, &inputs, None)?;
        for (channel, stream) in header.outputs.iter().zip(streams) {
            let Name { text: name, span } = &channel.name;
            let inflow = Inflow {
                stream,
                name,
                span: *span,
            };
            self.add_vertex(name, *span, path, VertexKind::Output, &[inflow], 0)?;
        }
        self.settle_depths(&inputs);
        Ok(())
    }

    /// Adds a vertex, and a channel to it from each live stream.
    fn add_vertex(
        &mut self,
        name: &str,
        span: Span,
        path: &str,
        kind: VertexKind,
        inflows: &[Inflow],
        outputs: usize,
    ) -> Result<VertexId, Exhausted> {
        let place = self.context.sources.place(span);
        self.budget.spend_parts(1 + inflows.len() + outputs)?;
        self.budget.spend_bytes(path.len() + place.file.len())?;
        let vertex = self.network.vertices.len();
        let inputs = inflows.iter().enumerate().map(|(index, inflow)| {
            let producer = inflow.stream.producer?;
            let channel = self.network.channels.len();
            let (name, consumer) = (inflow.name.to_owned(), Port { vertex, index });
            self.network.channels.push(Channel {
                name,
                depth: 0,
                producer,
                consumer,
                wraps: None,
            });
            self.network.vertices[producer.vertex].outputs[producer.index].push(channel);
            self.channel_depths.push(inflow.stream.depth);
            Some(channel)
        });
        let inputs = inputs.collect();
        let (name, path, outputs) = (name.to_owned(), path.to_owned(), vec![Vec::new(); outputs]);
        self.network.vertices.push(Vertex {
            name,
            path,
            place,
            kind,
            inputs,
            outputs,
        });
        Ok(vertex)
    }

    /// It carries nothing, so it fits any depth.
    fn ended_stream(&mut self) -> Stream {
        Stream {
            producer: None,
            depth: self.solver.unknown(),
        }
    }
}

impl Stream {
    fn of(vertex: VertexId, index: usize, depth: Depth) -> Self {
        Self {
            producer: Some(Port { vertex, index }),
            depth,
        }
    }
}

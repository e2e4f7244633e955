//! From templates to a network: each use of a net is replaced by its inside.
//!
//! Parameters get their values and channels their depths on the way, so both are per use.
//! What needs the final depths comes last: which channels are cancelled, and the machines.

mod body;
mod budget;
mod cancellation;
mod depths;
mod instance;
mod loops;
mod morphism;
mod passports;
mod pattern;
mod prune;
mod pure;
mod series;
mod solver;
mod start;
mod steps;
mod synchroniser;
mod values;

use std::sync::Arc;

use budget::{Budget, Exhausted};
use cancellation::Cancellations;
use loops::Loops;
use prune::Pruning;
use solver::{Depth, Solver};
pub use start::Start;
use values::Argument;

use crate::diagnostic::Report;
use crate::machine::Machine;
use crate::network::borders::CrossingId;
use crate::passports::{check_trial, settle};
use crate::prelude::Totals;
use crate::resolve::template::Template;
use crate::resolve::{Resolved, Scopes};
use crate::syntax::tree::{Name, NetId, Program};
use crate::written_passport::WrittenPassport;
use crate::{
    Channel, ChannelId, Checks, Network, Port, Sources, Span, Vertex, VertexId, VertexKind,
    fixed_points, limits,
};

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
        totals: start.totals,
    };
    let mut reached = vec![false; program.nets.len()];

    let (mut network, mut passport) = (None, None);
    if let Some(net) = start.choose_net(program, scopes, report) {
        let arguments = start.arguments(net, program, scopes, report);
        passport = context.templates[net].passport.as_ref();
        let mut expansion = Expansion::new(context, &mut reached, report);
        expansion
            .start(net, arguments, passport, Purpose::Run)
            .ok()?;
        let mut expanded = expansion.network;
        if report.is_network_whole() {
            settle(&mut expanded, report);
        }
        network = Some(expanded);
    }

    let mut parts = 0;
    for &net in &resolved.users_first {
        if !reached[net] && !program.is_in_prelude(net) && parts < PARTS_FOR_UNUSED_NETS {
            let mut expansion = Expansion::new(context, &mut reached, report);
            expansion
                .start(net, context.unknown_arguments(net), None, Purpose::Trial)
                .ok()?;
            parts += expansion.budget.spent_in_parts();
            let tried = expansion.network;
            if report.is_network_whole() {
                check_trial(&tried, report);
            }
        }
    }
    if report.is_network_whole() {
        passports::try_declarations(context, passport, &mut reached, report);
    }
    network
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Run,
    /// The net is not used, and is expanded only to look for errors.
    Trial,
}

#[derive(Clone, Copy)]
struct Context<'a> {
    program: &'a Program,
    templates: &'a [Template],
    sources: &'a Sources,
    totals: Totals,
}

impl Context<'_> {
    fn unknown_arguments(&self, net: NetId) -> Vec<Argument> {
        let parameters = self.templates[net].defaults.iter();
        parameters.map(|_| Argument::Unknown).collect()
    }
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
    /// The depth of each channel of the network.
    channel_depths: Vec<Depth>,
    /// Each merge of several live streams, and the use of the net that it is in.
    merges: Vec<(VertexId, Depth, Option<&'a Name>)>,
    has_conflict: bool,
    /// Whether the solver's least solution is the one that will run.
    are_depths_final: bool,
    loops: Loops,
    /// The series and pure nets around what is being expanded, outermost first.
    around: Vec<VertexId>,
    open_series: Vec<series::Open<'a>>,
    mapped: Vec<morphism::Mapped<'a>>,
    cancellations: Cancellations<'a>,
    synchronisers: Vec<synchroniser::Pending<'a>>,
    /// The placeholder that synchronisers' vertices hold until they are compiled.
    no_machine: Arc<Machine>,
}

/// What flows out of an output, and can be copied to any number of inputs.
#[derive(Clone, Copy)]
struct Stream {
    /// `None` if the stream has ended from the start.
    producer: Option<Port>,
    depth: Depth,
    /// The last border of a net that the stream has come through.
    crossing: Option<CrossingId>,
}

/// A stream at an input.
#[derive(Clone, Copy)]
struct Inflow<'a> {
    stream: Stream,
    name: &'a str,
    /// Where the input gets its name.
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
            are_depths_final: false,
            loops: Loops::default(),
            around: Vec::new(),
            open_series: Vec::new(),
            mapped: Vec::new(),
            cancellations: Cancellations::default(),
            synchronisers: Vec::new(),
            no_machine: Arc::default(),
        }
    }

    fn start(
        &mut self,
        net: NetId,
        arguments: Vec<Argument>,
        passport: Option<&Arc<WrittenPassport>>,
        purpose: Purpose,
    ) -> Result<(), Exhausted> {
        let name = &self.context.program.nets[net].name;
        self.network.name.clone_from(&name.text);
        self.expand_with_ends(net, arguments, passport)
            .and_then(|inputs| self.finish(&inputs, purpose))
            .inspect_err(|exhausted| self.report.add(exhausted.explain(name)))
    }

    /// Expands a net between input and output vertices, and returns the streams of its inputs.
    fn expand_with_ends(
        &mut self,
        id: NetId,
        arguments: Vec<Argument>,
        passport: Option<&Arc<WrittenPassport>>,
    ) -> Result<Vec<Inflow<'a>>, Exhausted> {
        let net = &self.context.program.nets[id];
        let Some(header) = &net.header else {
            return Ok(Vec::new());
        };
        let path = &net.name.text;
        let mut inputs = Vec::new();
        for Name { text: name, span } in header.inputs.iter().map(|channel| &channel.name) {
            let vertex =
                self.add_vertex(name, *span, path, VertexKind::Input { depth: 0 }, &[], 1)?;
            let stream = match net.synchroniser() {
                // The net is expanded only to look for errors, and any of its inputs may be
                // cancelled.
                Some(_) => self.ended_stream(),
                None => Stream::of(vertex, 0, self.solver.unknown()),
            };
            inputs.push(Inflow {
                stream,
                name,
                span: *span,
            });
        }
        let streams = self.net_use(id, arguments, passport, &inputs, None)?;
        for (channel, stream) in header.outputs.iter().zip(streams) {
            let Name { text: name, span } = &channel.name;
            let inflow = Inflow {
                stream,
                name,
                span: *span,
            };
            self.add_vertex(name, *span, path, VertexKind::Output, &[inflow], 0)?;
        }
        Ok(inputs)
    }

    fn finish(&mut self, inputs: &[Inflow], purpose: Purpose) -> Result<(), Exhausted> {
        self.settle_cancellations()?;
        self.settle_depths(inputs);
        self.are_depths_final = purpose == Purpose::Run && !self.report.has_errors();
        self.compile_synchronisers()?;
        if purpose == Purpose::Trial {
            return Ok(());
        }
        self.warn_of_deep_merges();

        let mut pruning = Pruning::new(&self.network);
        for channel in (0..self.network.channels.len()).filter(|&it| self.is_void(it)) {
            pruning.remove_channel(channel);
        }
        self.finish_loops(&mut pruning)?;
        self.place_overrides(&mut pruning)?;
        pruning.apply(&mut self.network);
        if self.are_depths_final {
            fixed_points::warn_of_shut_channels(&self.network, self.report);
            fixed_points::warn_of_stray_marks(&self.network, self.report);
        }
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
        let inputs = inflows.iter().enumerate();
        let inputs = inputs.map(|(index, inflow)| self.add_channel(inflow, Port { vertex, index }));
        let inputs = inputs.collect();
        let (name, path, outputs) = (name.to_owned(), path.to_owned(), vec![Vec::new(); outputs]);
        self.network.vertices.push(Vertex {
            name,
            path,
            place,
            kind,
            inputs,
            outputs,
            within: self.around.last().copied(),
            morphism: None,
            keyed: None,
            checks: Checks::default(),
        });
        Ok(vertex)
    }

    /// Adds a channel, unless the stream has ended. The caller records it on the consumer.
    fn add_channel(&mut self, inflow: &Inflow, consumer: Port) -> Option<ChannelId> {
        let producer = inflow.stream.producer?;
        let channel = self.network.channels.len();
        self.network.channels.push(Channel {
            name: inflow.name.to_owned(),
            depth: 0,
            producer,
            consumer,
            wraps: None,
            crossing: inflow.stream.crossing,
        });
        self.network.vertices[producer.vertex].outputs[producer.index].push(channel);
        self.channel_depths.push(inflow.stream.depth);
        Some(channel)
    }

    /// A stream that has ended from the start. It carries nothing, so it fits any depth.
    fn ended_stream(&mut self) -> Stream {
        Stream {
            producer: None,
            depth: self.solver.unknown(),
            crossing: None,
        }
    }
}

impl Stream {
    fn of(vertex: VertexId, index: usize, depth: Depth) -> Self {
        Self {
            producer: Some(Port { vertex, index }),
            depth,
            crossing: None,
        }
    }
}

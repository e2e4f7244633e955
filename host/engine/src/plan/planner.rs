//! Makes the plans of a checked network.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ak_lang::machine::Machine;
use ak_lang::{BoxUse, Category, ChannelId, Network, Port, PureNet, VertexId, VertexKind};
use ak_message::{Encoding, Projection};
use ak_store::Store;

use super::encodings::CborFlow;
use super::foldings::FoldedWay;
use super::stats_rows::{empty_stats, vertex_rows};
use super::{Label, Names, Part, Plan, Plans, projections, schemas};
use crate::boxes::{AuditBudget, BoxFactory, HostedBox, Shape};
use crate::identity::VertexIdentity;
use crate::ports::{Blueprint, PlanId, WireEnd};
use crate::requirement::Requirement;
use crate::vertex::JobSizer;
use crate::vertex::activations::{NetBlueprint, Protocol};
use crate::vertex::boundary::{InputBlueprint, OutputBlueprint};
use crate::vertex::merge::MergeBlueprint;
use crate::vertex::productor::ProductorBlueprint;
use crate::vertex::reductor::ReductorBlueprint;
use crate::vertex::synchroniser::MachineProgram;
use crate::{Partition, Settings};

pub(super) struct Planner<'a> {
    pub network: &'a Network,
    pub cbor: CborFlow,
    pub stats_rows: Vec<Option<usize>>,
    pub settings: &'a Settings,
    fragments: bool,
    factories: Vec<Option<Arc<dyn BoxFactory>>>,
    /// The vertices inside each series or pure net, and in neither, without the spares.
    regions: HashMap<Option<VertexId>, Vec<VertexId>>,
    parts: HashMap<VertexId, Part>,
    projections: HashMap<VertexId, Arc<Projection>>,
    boxes: Vec<(usize, Arc<HostedBox>)>,
    pub audits: Arc<AuditBudget>,
    pub store: Arc<Store>,
    pub names: Names,
    /// The plans that are complete.
    pub plans: Vec<Plan>,
}

pub(crate) fn plan(
    network: &Network,
    mut factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
    settings: &Settings,
    fragments: bool,
) -> Plans {
    let factory = |(id, vertex): (_, &ak_lang::Vertex)| {
        matches!(vertex.kind, VertexKind::Box(_)).then(|| factories(id))
    };
    let factories: Vec<_> = network.vertices.iter().enumerate().map(factory).collect();
    let encoding = |factory: &Option<Arc<dyn BoxFactory>>| Some(factory.as_ref()?.encoding());
    let mut encodings: Vec<_> = factories.iter().map(encoding).collect();
    for end in &settings.cbor_ends {
        encodings[*end] = Some(Encoding::Cbor);
    }
    let (stats, stats_rows) = empty_stats(network);
    let mut planner = Planner {
        network,
        cbor: CborFlow::of(network, &encodings),
        stats_rows,
        settings,
        fragments,
        projections: projections::of(network, &factories, settings),
        factories,
        regions: regions(network),
        parts: HashMap::new(),
        boxes: Vec::new(),
        audits: AuditBudget::new(settings.audit_time),
        store: (settings.store.clone())
            .unwrap_or_else(|| Store::new(settings.disk.clone(), settings.budget / 2)),
        names: Names::of(network),
        plans: Vec::new(),
    };
    let root = planner.region(None, &[], &[]);
    let names = &planner.names;
    let consumers = network.channels.iter().map(|channel| channel.consumer);
    Plans {
        all: planner.plans,
        root,
        fragments,
        vertex_rows: vertex_rows(network, &stats, names),
        channel_rows: consumers
            .map(|port| (names.of_vertex(port.vertex).clone(), port.index))
            .collect(),
        stats,
        folded_ways: FoldedWay::all(network, &planner.projections),
        boxes: planner.boxes,
        store: planner.store,
    }
}

fn regions(network: &Network) -> HashMap<Option<VertexId>, Vec<VertexId>> {
    let mut spares = HashSet::new();
    for morphism in network.vertices.iter().flat_map(|vertex| &vertex.morphism) {
        spares.extend([morphism.split, morphism.join]);
        spares.extend(morphism.overrides.iter().map(|it| it.vertex));
    }
    let mut regions: HashMap<_, Vec<_>> = HashMap::new();
    for (id, vertex) in network.vertices.iter().enumerate() {
        if !spares.contains(&id) && !matches!(vertex.kind, VertexKind::Entry | VertexKind::Exit) {
            regions.entry(vertex.within).or_default().push(id);
        }
    }
    regions
}

/// Where the ports of a region's vertices have got to in its plan.
#[derive(Default)]
pub(super) struct WireEnds {
    pub inputs: HashMap<Port, WireEnd>,
    pub outputs: Vec<(Port, WireEnd)>,
}

impl Planner<'_> {
    /// Plans what lies directly inside `owner`, or else in the started net.
    pub fn region(
        &mut self,
        owner: Option<VertexId>,
        entries: &[VertexId],
        exits: &[VertexId],
    ) -> PlanId {
        let network = self.network;
        let (mut plan, mut ends) = (Plan::with_entries(entries.len()), WireEnds::default());
        let border = |(index, &vertex)| (Port { vertex, index: 0 }, WireEnd::Border(index));
        ends.outputs.extend(entries.iter().enumerate().map(border));
        self.exits(owner, exits, &mut plan, &mut ends);

        let vertices = self.regions.remove(&owner).unwrap_or_default();
        let followers = self.followers(&vertices);
        for &id in &vertices {
            let vertex = &network.vertices[id];
            if !self.fragments || vertex.morphism.is_none() {
                let part = plan.add(self.part(id));
                let end = |index| (Port { vertex: id, index }, WireEnd::Part(part, index));
                ends.inputs.extend((0..vertex.inputs.len()).map(end));
                ends.outputs.extend((0..vertex.outputs.len()).map(end));
            } else if !followers.contains(&id) {
                self.add_morphism(id, &mut plan, &mut ends);
            }
        }

        let mut wires = HashMap::new();
        for &(port, from) in &ends.outputs {
            for &id in &network.vertices[port.vertex].outputs[port.index] {
                let (to, label) = (ends.inputs[&network.channels[id].consumer], self.label(id));
                let is_cbor = self.cbor.sends[port.vertex];
                wires.insert(id, self.connect(&mut plan, from, to, label, is_cbor));
            }
        }
        for part in &mut plan.parts {
            if let Some(VertexKind::Gate(watched)) =
                part.source.map(|id| &network.vertices[id].kind)
            {
                part.watched = watched.iter().map(|channel| wires[channel]).collect();
            }
        }
        self.complete(plan)
    }

    pub fn complete(&mut self, plan: Plan) -> PlanId {
        self.plans.push(plan.finished());
        self.plans.len() - 1
    }

    /// `None` if the vertex is no box.
    pub fn box_encoding(&self, id: VertexId) -> Option<Encoding> {
        Some(self.factories[id].as_ref()?.encoding())
    }

    pub fn label(&self, id: ChannelId) -> Label {
        let channel = &self.network.channels[id];
        Label {
            stats_row: Some(id),
            wraps: channel.wraps,
            ..Label::new(&channel.name)
        }
    }

    /// A morphism has some vertices in several plans, and they share all but their wires.
    pub fn part(&mut self, id: VertexId) -> Part {
        if let Some(known) = self.parts.get(&id) {
            return known.clone();
        }
        let vertex = &self.network.vertices[id];
        let (name, mut identity) = (self.names.of_vertex(id).clone(), VertexIdentity::of(vertex));
        identity.projection = self.projections.get(&id).cloned();
        let (title, blueprint) = (identity.title.clone(), self.blueprint(id, identity));
        let is_output = matches!(vertex.kind, VertexKind::Output);
        let part = Part {
            source: Some(id),
            stats_row: self.stats_rows[id],
            is_boundary: is_output || matches!(vertex.kind, VertexKind::Input { .. }),
            is_tapped: self
                .settings
                .tap
                .as_ref()
                .is_some_and(|tap| tap.watches(id)),
            leads_out: is_output,
            ..Part::new(
                name,
                title,
                blueprint,
                vertex.inputs.len(),
                vertex.outputs.len(),
            )
        };
        self.parts.insert(id, part.clone());
        part
    }

    /// The one list of the kinds of vertex that a program can have.
    fn blueprint(&mut self, id: VertexId, identity: VertexIdentity) -> Arc<dyn Blueprint> {
        let vertex = &self.network.vertices[id];
        match &vertex.kind {
            _ if let Some(keyed) = &vertex.keyed => Arc::new(self.keyed(id, identity, keyed)),
            VertexKind::Step(used) => Arc::new(self.step(id, identity, &used.step)),
            VertexKind::Input { .. } => {
                let schema = schemas::of_port(&vertex.checks.outputs, 0);
                Arc::new(InputBlueprint {
                    projection: identity.projection.clone(),
                    requirement: schema.map(|it| Arc::new(Requirement::of_source(identity, it))),
                })
            }
            VertexKind::Output => Arc::new(OutputBlueprint),
            VertexKind::Box(used) => {
                let (hosted, sizer) = (self.host_box(id, identity, used), JobSizer::new());
                match used.category {
                    Category::Transductor | Category::Inductor => {
                        Arc::new(ProductorBlueprint { hosted, sizer })
                    }
                    _ => Arc::new(ReductorBlueprint { hosted, sizer }),
                }
            }
            VertexKind::Synchroniser(machine) => Arc::new(self.program(id, identity, machine)),
            VertexKind::Series(series) => Arc::new(self.series(id, series)),
            VertexKind::Pure(net) => Arc::new(self.pure_net(id, identity, net)),
            VertexKind::Merge | VertexKind::Gate(_) | VertexKind::Entry | VertexKind::Exit => {
                Arc::new(MergeBlueprint)
            }
        }
    }

    pub fn pure_net(
        &mut self,
        id: VertexId,
        identity: VertexIdentity,
        net: &PureNet,
    ) -> NetBlueprint {
        let inside = self.region(Some(id), &net.entries, &net.exits);
        NetBlueprint {
            identity,
            outputs: net.exits.len(),
            start: self.start_requirement(id),
            protocol: match net.only_separates {
                true => Protocol::Separate(inside),
                false => Protocol::Pure(net.category, inside),
            },
        }
    }

    pub fn partition_of(&self, id: VertexId) -> Option<Partition> {
        let partition = self.settings.partition.filter(|(vertex, _)| *vertex == id);
        partition.map(|(_, partition)| partition)
    }

    fn program(
        &self,
        id: VertexId,
        identity: VertexIdentity,
        machine: &Arc<Machine>,
    ) -> MachineProgram {
        let encoding = match self.cbor.sees[id] {
            true => Encoding::Cbor,
            false => Encoding::Json,
        };
        let mut program =
            MachineProgram::new(identity, machine.clone(), encoding, self.settings.message);
        program.partition = self.partition_of(id);
        program
    }

    pub fn host_box(
        &mut self,
        id: VertexId,
        identity: VertexIdentity,
        used: &BoxUse,
    ) -> Arc<HostedBox> {
        let factory = self.factories[id].clone().expect("a box has a factory");
        let mut rules = factory.rules();
        rules.is_audited &= self.settings.audits;
        let shape = Shape {
            category: used.category,
            outputs: self.network.vertices[id].outputs.len(),
            reads: factory.encoding(),
            writes: factory.encoding(),
            rules,
        };
        let mut hosted = HostedBox::new(identity, shape, factory, &self.audits);
        // The fast path of `filter` takes it that what it is given nests no deeper than it may send.
        hosted.has_fast_path = rules.message.nesting >= self.settings.message.nesting;
        hosted.passport = self.passport(id, &hosted.identity);
        let hosted = Arc::new(hosted);
        self.boxes
            .extend(self.stats_rows[id].map(|stats_row| (stats_row, hosted.clone())));
        hosted
    }
}

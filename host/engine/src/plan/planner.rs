//! Makes the plans of a checked network.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ak_lang::machine::Machine;
use ak_lang::{BoxUse, ChannelId, Network, Port, Series, VertexId, VertexKind};
use ak_message::Encoding;

use super::accounts::open_accounts;
use super::encodings::CborFlow;
use super::{Kind, Label, Part, Plan, Tip, schemas};
use crate::boxes::{AuditBudget, BoxFactory, BoxPlace, Shape};
use crate::vertex::{Identity, Pace, Program, Protocol, Recipe, Requirement, SeriesPlan};
use crate::{Settings, Stats};

pub(crate) struct Planned {
    /// That of the started net.
    pub plan: Plan,
    /// With nothing counted yet. A channel's account is its id.
    pub stats: Stats,
    /// The boxes, each with its account.
    pub places: Vec<(usize, Arc<BoxPlace>)>,
}

pub(super) struct Planner<'a> {
    pub network: &'a Network,
    pub cbor: CborFlow,
    pub accounts: Vec<Option<usize>>,
    pub settings: &'a Settings,
    fragments: bool,
    factories: Vec<Option<Arc<dyn BoxFactory>>>,
    /// The vertices inside each series or pure net, and in neither, without the spares.
    regions: HashMap<Option<VertexId>, Vec<VertexId>>,
    parts: HashMap<VertexId, Part>,
    places: Vec<(usize, Arc<BoxPlace>)>,
    pub audits: Arc<AuditBudget>,
}

pub(crate) fn plan(
    network: &Network,
    mut factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
    settings: &Settings,
    fragments: bool,
) -> Planned {
    let factory = |(id, vertex): (_, &ak_lang::Vertex)| {
        matches!(vertex.kind, VertexKind::Box(_)).then(|| factories(id))
    };
    let factories: Vec<_> = network.vertices.iter().enumerate().map(factory).collect();
    let encoding = |factory: &Option<Arc<dyn BoxFactory>>| Some(factory.as_ref()?.encoding());
    let mut encodings: Vec<_> = factories.iter().map(encoding).collect();
    for end in &settings.cbor_ends {
        encodings[*end] = Some(Encoding::Cbor);
    }
    let (stats, accounts) = open_accounts(network);
    let mut planner = Planner {
        network,
        cbor: CborFlow::of(network, &encodings),
        accounts,
        settings,
        fragments,
        factories,
        regions: regions(network),
        parts: HashMap::new(),
        places: Vec::new(),
        audits: AuditBudget::new(settings.audit_time),
    };
    Planned {
        plan: planner.region(None, &[], &[]),
        stats,
        places: planner.places,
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
pub(super) struct Tips {
    pub inputs: HashMap<Port, Tip>,
    pub outputs: Vec<(Port, Tip)>,
}

impl Planner<'_> {
    fn region(
        &mut self,
        owner: Option<VertexId>,
        entries: &[VertexId],
        exits: &[VertexId],
    ) -> Plan {
        let network = self.network;
        let (mut plan, mut tips) = (Plan::with_entries(entries.len()), Tips::default());
        let border = |(index, &vertex)| (Port { vertex, index: 0 }, Tip::Border(index));
        tips.outputs.extend(entries.iter().enumerate().map(border));
        self.exits(owner, exits, &mut plan, &mut tips);

        let vertices = self.regions.remove(&owner).unwrap_or_default();
        let followers = self.followers(&vertices);
        for &id in &vertices {
            let vertex = &network.vertices[id];
            if !self.fragments || vertex.morphism.is_none() {
                let part = plan.add(self.part(id));
                let tip = |index| (Port { vertex: id, index }, Tip::Part(part, index));
                tips.inputs.extend((0..vertex.inputs.len()).map(tip));
                tips.outputs.extend((0..vertex.outputs.len()).map(tip));
            } else if !followers.contains(&id) {
                self.add_morphism(id, &mut plan, &mut tips);
            }
        }

        let mut wires = HashMap::new();
        for &(port, from) in &tips.outputs {
            for &id in &network.vertices[port.vertex].outputs[port.index] {
                let (to, label) = (tips.inputs[&network.channels[id].consumer], self.label(id));
                let is_cbor = self.cbor.sends[port.vertex];
                wires.insert(id, self.connect(&mut plan, from, to, label, is_cbor));
            }
        }
        for part in &mut plan.parts {
            if let Some(VertexKind::Gate(watched)) =
                part.source.map(|id| &network.vertices[id].kind)
            {
                part.kind = Kind::Merge(watched.iter().map(|channel| wires[channel]).collect());
            }
        }
        plan.finished()
    }

    pub fn label(&self, id: ChannelId) -> Label {
        let channel = &self.network.channels[id];
        Label {
            account: Some(id),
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
        let identity = Identity::of(vertex);
        let title = identity.title.clone();
        let kind = match &vertex.kind {
            VertexKind::Input { .. } => {
                let schema = schemas::of_port(&vertex.checks.outputs, 0);
                Kind::Input(schema.map(|it| Arc::new(Requirement::of_source(identity, it))))
            }
            VertexKind::Output => Kind::Output,
            VertexKind::Box(used) => Kind::Box(self.place(id, identity, used), Pace::new()),
            VertexKind::Synchroniser(machine) => {
                Kind::Synchroniser(self.program(id, identity, machine))
            }
            VertexKind::Series(series) => Kind::Series(self.series(id, series)),
            VertexKind::Pure(net) => {
                let inside = self.region(Some(id), &net.entries, &net.exits);
                Kind::Activations(Arc::new(Recipe {
                    identity,
                    outputs: net.exits.len(),
                    start: self.start_requirement(id),
                    protocol: match net.only_separates {
                        true => Protocol::Separate(inside),
                        false => Protocol::Pure(net.category, inside),
                    },
                }))
            }
            _ => Kind::Merge(Vec::new()),
        };
        let part = Part {
            source: Some(id),
            account: self.accounts[id],
            ..Part::new(title, kind, vertex.inputs.len(), vertex.outputs.len())
        };
        self.parts.insert(id, part.clone());
        part
    }

    fn place(&mut self, id: VertexId, identity: Identity, used: &BoxUse) -> Arc<BoxPlace> {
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
        let mut place = BoxPlace::new(identity, shape, factory, &self.audits);
        place.passport = self.passport(id, &place.identity);
        let place = Arc::new(place);
        self.places
            .extend(self.accounts[id].map(|account| (account, place.clone())));
        place
    }

    fn program(&self, id: VertexId, identity: Identity, machine: &Arc<Machine>) -> Arc<Program> {
        let name = |(channel, own): (&Option<ChannelId>, &String)| {
            channel
                .map_or(own, |id| &self.network.channels[id].name)
                .clone()
        };
        let inputs = self.network.vertices[id].inputs.iter();
        let channels = inputs.zip(&machine.inputs).map(name).collect();
        let encoding = match self.cbor.sees[id] {
            true => Encoding::Cbor,
            false => Encoding::Json,
        };
        let bounds = self.settings.message;
        let mut program = Program::new(identity, machine.clone(), encoding, bounds, channels);
        let partition = self.settings.partition.filter(|(table, _)| *table == id);
        program.partition = partition.map(|(_, partition)| partition);
        Arc::new(program)
    }

    /// The carried channels come first, among the entries and among the exits.
    fn series(&mut self, id: VertexId, series: &Series) -> Arc<SeriesPlan> {
        let (carried, network) = (series.carried.iter(), self.network);
        let lists = series.lists.iter().map(|it| it.inner);
        let results = series.results.iter().map(|it| it.inner);
        let entries: Vec<_> = carried.clone().map(|it| it.entry).chain(lists).collect();
        let exits: Vec<_> = carried.map(|it| it.exit).chain(results).collect();
        let inputs = series
            .lists
            .iter()
            .map(|list| network.vertices[id].inputs[list.port]);
        let depths = inputs.map(|input| input.map_or(0, |id| network.channels[id].depth));
        let inside = self.region(Some(id), &entries, &exits);
        Arc::new(SeriesPlan::new(series.clone(), inside, depths.collect()))
    }
}

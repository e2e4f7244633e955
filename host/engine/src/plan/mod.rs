//! A network as parts and wires. The graph copies a plan once for the started net, and again for
//! each replica of a series and each activation of a pure net or a morphism.
//!
//! What all the copies of a vertex share is made here, once: the instances of a box, what its
//! messages cost, a sorted machine, and a place in the statistics.

mod checks;
mod encodings;
mod foldings;
mod morphism;
mod names;
mod outputs;
mod planner;
mod projections;
mod schemas;
mod series;
mod stats_rows;
mod steps;

use std::any::Any;
use std::sync::Arc;

use ak_lang::VertexId;
use ak_store::Store;

use names::Names;
pub use outputs::{OutputRecords, describe_output};
pub(crate) use planner::plan;
pub(crate) use stats_rows::VertexRow;

use crate::Stats;
use crate::boxes::HostedBox;
use crate::identity::VertexIdentity;
use crate::ports::{Blueprint, PartId, PlanId, WireEnd};

pub(crate) type WireId = usize;

/// All the plans of a network.
pub(crate) struct Plans {
    /// By their [`PlanId`].
    pub all: Vec<Plan>,
    /// The plan of the started net.
    pub root: PlanId,
    /// Whether they have morphisms.
    pub fragments: bool,
    /// With nothing counted yet. A channel's row is its id.
    pub stats: Stats,
    /// For each row of vertices in the statistics.
    pub vertex_rows: Vec<VertexRow>,
    /// For each row of channels: the stable name of its consumer, and which input of that it is.
    channel_rows: Vec<(Arc<str>, usize)>,
    /// The boxes, each with its row.
    pub boxes: Vec<(usize, Arc<HostedBox>)>,
    pub folded_ways: Vec<foldings::FoldedWay>,
    /// Where their steps keep state.
    pub store: Arc<Store>,
}

impl Plans {
    /// The stable name of each row of channels in the statistics.
    pub fn channel_names(&self) -> impl Iterator<Item = String> {
        self.channel_rows
            .iter()
            .map(|(consumer, input)| names::of_port(consumer, *input))
    }
}

#[derive(Default)]
pub(crate) struct Plan {
    pub parts: Vec<Part>,
    pub wires: Vec<Wire>,
    /// The wires that each entry is copied to.
    pub entries: Vec<Vec<WireId>>,
}

/// A vertex in a plan.
#[derive(Clone)]
pub(crate) struct Part {
    /// What a snapshot calls it. See [`names`].
    pub name: Arc<str>,
    /// What an error calls it.
    pub title: Arc<str>,
    pub blueprint: Arc<dyn Blueprint>,
    pub inputs: usize,
    /// The wires that each output is copied to.
    pub outputs: Vec<Vec<WireId>>,
    /// If it is the gate of a loop, the wrap-around wires in which it needs room too.
    pub watched: Vec<WireId>,
    /// `None` if the engine has added it.
    pub source: Option<VertexId>,
    pub stats_row: Option<usize>,
    /// Whether it is an input or output of the network.
    pub is_boundary: bool,
    /// Whether the tap is shown what it takes.
    pub is_tapped: bool,
    /// Whether its time is the price of fragmenting a message, rather than the work itself.
    pub is_overhead: bool,
    /// Whether it is an output of the network, or has an output or an exit downstream.
    pub leads_out: bool,
    /// Whether one of its outputs is a wrap-around wire.
    pub closes_loop: bool,
}

impl Part {
    fn new(
        name: Arc<str>,
        title: Arc<str>,
        blueprint: Arc<dyn Blueprint>,
        inputs: usize,
        outputs: usize,
    ) -> Self {
        Self {
            name,
            title,
            blueprint,
            inputs,
            outputs: vec![Vec::new(); outputs],
            watched: Vec::new(),
            source: None,
            stats_row: None,
            is_boundary: false,
            is_tapped: false,
            is_overhead: false,
            leads_out: false,
            closes_loop: false,
        }
    }

    /// Its blueprint, if that is of this kind.
    pub fn kind<B: Blueprint>(&self) -> Option<Arc<B>> {
        let blueprint: Arc<dyn Any + Send + Sync> = self.blueprint.clone();
        blueprint.downcast().ok()
    }
}

/// A channel in a plan.
pub(crate) struct Wire {
    pub from: WireEnd,
    pub to: WireEnd,
    pub label: Label,
    /// Whether an output or an exit lies downstream, rather than only discards.
    pub leads_out: bool,
}

/// What a wire has from its channel in the program.
#[derive(Clone)]
pub(crate) struct Label {
    pub name: Arc<str>,
    pub stats_row: Option<usize>,
    pub wraps: Option<u32>,
}

impl Label {
    fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            stats_row: None,
            wraps: None,
        }
    }
}

impl Plan {
    fn with_entries(entries: usize) -> Self {
        Self {
            entries: vec![Vec::new(); entries],
            ..Self::default()
        }
    }

    fn add(&mut self, part: Part) -> PartId {
        self.parts.push(part);
        self.parts.len() - 1
    }

    fn connect(&mut self, from: WireEnd, to: WireEnd, label: Label) -> WireId {
        let wire = self.wires.len();
        match from {
            WireEnd::Part(part, output) => {
                self.parts[part].outputs[output].push(wire);
                self.parts[part].closes_loop |= label.wraps.is_some();
            }
            WireEnd::Border(entry) => self.entries[entry].push(wire),
        }
        self.wires.push(Wire {
            from,
            to,
            label,
            leads_out: false,
        });
        wire
    }

    /// Adds a part of the engine's own, which errors call by the name of `vertex`. Gives its input.
    fn put_before(
        &mut self,
        to: WireEnd,
        (name, vertex): (String, &ak_lang::Vertex),
        blueprint: Arc<dyn Blueprint>,
        label: &Label,
    ) -> WireEnd {
        let part = Part::new(
            name.into(),
            VertexIdentity::of(vertex).title,
            blueprint,
            1,
            1,
        );
        let part = WireEnd::Part(self.add(part), 0);
        self.connect(part, to, Label::new(&label.name));
        part
    }

    /// What a snapshot calls a wire: the input or exit that it leads to, which has no other.
    pub fn name_of(&self, wire: WireId) -> String {
        match self.wires[wire].to {
            WireEnd::Part(part, input) => names::of_port(&self.parts[part].name, input),
            WireEnd::Border(exit) => names::of_port("exit", exit),
        }
    }

    /// Where a stream goes, if it is not copied.
    pub fn only_consumer(&self, from: WireEnd) -> Option<WireEnd> {
        let wires = match from {
            WireEnd::Part(part, output) => self.parts[part].outputs.get(output)?,
            WireEnd::Border(entry) => &self.entries[entry],
        };
        match wires[..] {
            [only] => Some(self.wires[only].to),
            _ => None,
        }
    }

    /// Works out which wires and parts lead out.
    fn finished(mut self) -> Self {
        let mut feeders = vec![Vec::new(); self.parts.len()];
        let mut pending = Vec::new();
        for (id, wire) in self.wires.iter().enumerate() {
            match wire.to {
                WireEnd::Part(part, _) if !self.parts[part].is_boundary => feeders[part].push(id),
                _ => pending.push(id),
            }
        }
        while let Some(id) = pending.pop() {
            self.wires[id].leads_out = true;
            if let WireEnd::Part(producer, _) = self.wires[id].from {
                self.parts[producer].leads_out = true;
                pending.append(&mut feeders[producer]);
            }
        }
        self
    }
}

//! Patterns from which the graph is made: once for the started net, and again for each replica
//! of a series and each activation of a pure net or a morphism.
//!
//! What all the copies of a vertex share is made here, once: the instances of a box, what its
//! messages cost, a sorted machine, and a place in the statistics.

mod accounts;
mod catalogue;
mod checks;
mod encodings;
mod morphism;
mod planner;
mod schemas;

use std::sync::Arc;

use ak_lang::VertexId;

pub(crate) use catalogue::{Catalogue, original};
pub(crate) use planner::{Planned, plan};
pub(crate) use schemas::Schemas;

use crate::boxes::BoxPlace;
use crate::vertex::{Gathering, Identity, Pace, Program, Recipe, Requirement, SeriesPlan};

pub(crate) type PartId = usize;
pub(crate) type WireId = usize;

#[derive(Default)]
pub(crate) struct Plan {
    pub parts: Vec<Part>,
    pub wires: Vec<Wire>,
    /// The wires that each entry is copied to.
    pub entries: Vec<Vec<WireId>>,
}

#[derive(Clone)]
pub(crate) struct Part {
    pub title: Arc<str>,
    pub kind: Kind,
    pub inputs: usize,
    /// The wires that each output is copied to.
    pub outputs: Vec<Vec<WireId>>,
    /// `None` if the engine has added it.
    pub source: Option<VertexId>,
    pub account: Option<usize>,
    /// Whether its time is the price of fragmenting a message, rather than the work itself.
    pub is_overhead: bool,
}

#[derive(Clone)]
pub(crate) enum Kind {
    Input(Option<Arc<Requirement>>),
    Output,
    /// It also needs room in these wires, if it is the gate of a loop.
    Merge(Vec<WireId>),
    Box(Arc<BoxPlace>, Pace),
    Synchroniser(Arc<Program>),
    Series(Arc<SeriesPlan>),
    Activations(Arc<Recipe>),
    Gather(Arc<Gathering>),
    Customs(Arc<Requirement>),
}

pub(crate) struct Wire {
    pub from: Tip,
    pub to: Tip,
    pub label: Label,
    /// Whether an output or an exit lies downstream, rather than only discards.
    pub leads_out: bool,
}

/// What a wire has from its channel in the program.
#[derive(Clone)]
pub(crate) struct Label {
    pub name: Arc<str>,
    pub account: Option<usize>,
    pub wraps: Option<u32>,
}

/// One end of a wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tip {
    /// An input or output of a part.
    Part(PartId, usize),
    /// An entry or an exit of the plan.
    Border(usize),
}

impl Part {
    fn new(title: Arc<str>, kind: Kind, inputs: usize, outputs: usize) -> Self {
        Self {
            title,
            kind,
            inputs,
            outputs: vec![Vec::new(); outputs],
            source: None,
            account: None,
            is_overhead: false,
        }
    }
}

impl Label {
    fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            account: None,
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

    fn connect(&mut self, from: Tip, to: Tip, label: Label) -> WireId {
        let wire = self.wires.len();
        match from {
            Tip::Part(part, output) => self.parts[part].outputs[output].push(wire),
            Tip::Border(entry) => self.entries[entry].push(wire),
        }
        self.wires.push(Wire {
            from,
            to,
            label,
            leads_out: false,
        });
        wire
    }

    /// Adds a part of the engine's own, which goes by the name of `vertex`. Gives its input.
    fn put_before(&mut self, to: Tip, vertex: &ak_lang::Vertex, kind: Kind, label: &Label) -> Tip {
        let part = Tip::Part(
            self.add(Part::new(Identity::of(vertex).title, kind, 1, 1)),
            0,
        );
        self.connect(part, to, Label::new(&label.name));
        part
    }

    /// Where a stream goes, if it is not copied.
    pub fn only_consumer(&self, from: Tip) -> Option<Tip> {
        let wires = match from {
            Tip::Part(part, output) => self.parts[part].outputs.get(output)?,
            Tip::Border(entry) => &self.entries[entry],
        };
        match wires[..] {
            [only] => Some(self.wires[only].to),
            _ => None,
        }
    }

    /// Works out which wires lead out.
    fn finished(mut self) -> Self {
        let mut feeders = vec![Vec::new(); self.parts.len()];
        let mut pending = Vec::new();
        for (id, wire) in self.wires.iter().enumerate() {
            match wire.to {
                Tip::Part(part, _) if !matches!(self.parts[part].kind, Kind::Output) => {
                    feeders[part].push(id)
                }
                _ => pending.push(id),
            }
        }
        while let Some(id) = pending.pop() {
            self.wires[id].leads_out = true;
            if let Tip::Part(producer, _) = self.wires[id].from {
                pending.append(&mut feeders[producer]);
            }
        }
        self
    }
}

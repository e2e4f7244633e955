//! The serial and parallel connections.
//!
//! An expression has free inputs and free outputs, by name. `A || B` pools them. `A .. B`
//! first wires each free output of `A` to the free inputs of `B` that have its name.

use std::collections::BTreeMap;

use super::Resolver;
use super::template::{Feed, Junction, JunctionId, NodeId, Sink, Source};
use crate::Span;
use crate::syntax::tree::{Postfix, Wiring};

/// The inputs and outputs that a wiring expression leaves unwired.
#[derive(Default)]
pub struct FreePorts {
    pub inputs: FreeChannels,
    pub outputs: FreeChannels,
}

#[derive(Default)]
pub struct FreeChannels {
    pub ends: BTreeMap<String, Vec<End>>,
    /// An error hides some of the names, so any name may be among them.
    pub unknown: bool,
}

/// One input or output of a node.
#[derive(Clone, Copy)]
pub struct End {
    pub node: NodeId,
    pub index: usize,
    /// Where the port gets its name: in a bracket, or else from the vertex.
    pub span: Span,
    /// An input that an unknown output may have fed. Nothing else is wired to it.
    pub maybe_fed: bool,
    /// The node and index by which a group orders the port. A gate has those of the port that it
    /// feeds.
    pub written: (NodeId, usize),
}

impl End {
    pub fn new(node: NodeId, index: usize, span: Span) -> Self {
        Self {
            node,
            index,
            span,
            maybe_fed: false,
            written: (node, index),
        }
    }
}

impl FreePorts {
    pub fn unknown() -> Self {
        Self {
            inputs: FreeChannels::unknown(),
            outputs: FreeChannels::unknown(),
        }
    }

    /// Adds the channels of `other`, in time that depends only on its size. That keeps a long chain
    /// linear.
    fn pool(&mut self, other: Self) {
        for (side, other) in [
            (&mut self.inputs, other.inputs),
            (&mut self.outputs, other.outputs),
        ] {
            side.unknown |= other.unknown;
            side.extend(other.ends);
        }
    }
}

impl FreeChannels {
    pub fn unknown() -> Self {
        Self {
            unknown: true,
            ..Self::default()
        }
    }

    pub fn of(channels: impl IntoIterator<Item = (String, Vec<End>)>) -> Self {
        let mut side = Self::default();
        side.extend(channels);
        side
    }

    /// The channels in the order in which they are first written.
    pub fn in_order(self) -> Vec<(String, Vec<End>)> {
        let mut channels: Vec<_> = self.ends.into_iter().collect();
        channels.sort_by_cached_key(|(_, ends)| ends.iter().map(|end| end.written).min());
        channels
    }

    fn extend(&mut self, channels: impl IntoIterator<Item = (String, Vec<End>)>) {
        for (name, ends) in channels {
            self.ends.entry(name).or_default().extend(ends);
        }
    }
}

impl Resolver<'_> {
    pub(super) fn wiring(&mut self, wiring: &Wiring) -> FreePorts {
        match wiring {
            Wiring::Operand(operand) => self.operand(operand),
            Wiring::Parallel(operands) => self.chain(operands, |_, _, _| {}),
            Wiring::Serial(operands) => self.chain(operands, Self::wire_serially),
            Wiring::Postfixed(operand, postfixes) => self.postfixed(operand, postfixes),
        }
    }

    /// Each postfix has a node before the operand, which feeds it, and one after.
    fn postfixed(&mut self, operand: &Wiring, postfixes: &[Postfix]) -> FreePorts {
        let entries = postfixes.iter().rev().map(|postfix| match postfix {
            Postfix::Loop(wrap) => self.open_loop(wrap),
            Postfix::Series(star) => self.open_series(*star),
        });
        let Some(entries) = entries.collect::<Option<Vec<_>>>() else {
            return FreePorts::unknown();
        };
        let mut free_ports = self.wiring(operand);
        for (postfix, entry) in postfixes.iter().zip(entries.into_iter().rev()) {
            match postfix {
                Postfix::Loop(wrap) => self.close_loop(wrap, entry, &mut free_ports),
                Postfix::Series(_) => free_ports = self.close_series(entry, free_ports),
            }
        }
        free_ports
    }

    fn chain(
        &mut self,
        operands: &[Wiring],
        wire: fn(&mut Self, &mut FreeChannels, &mut FreeChannels),
    ) -> FreePorts {
        let Some((first, rest)) = operands.split_first() else {
            return FreePorts::default();
        };
        let mut left = self.wiring(first);
        for operand in rest {
            let mut right = self.wiring(operand);
            wire(self, &mut left.outputs, &mut right.inputs);
            left.pool(right);
        }
        left
    }

    fn wire_serially(&mut self, outputs: &mut FreeChannels, inputs: &mut FreeChannels) {
        inputs.ends.retain(|name, consumers| {
            let Some(producers) = outputs.ends.remove(name) else {
                consumers
                    .iter_mut()
                    .for_each(|end| end.maybe_fed |= outputs.unknown);
                return true;
            };
            let junction = self.junction_of(name, &producers);
            self.feed(junction, consumers);
            false
        });
        if inputs.unknown {
            // Each of the remaining outputs may or may not have been taken.
            *outputs = FreeChannels::unknown();
        }
    }

    pub(super) fn junction_of(&mut self, name: &str, producers: &[End]) -> JunctionId {
        let source = |end: &End| {
            (
                Source::Node {
                    node: end.node,
                    index: end.index,
                },
                end.span,
            )
        };
        self.junction(name, producers.iter().map(source).collect())
    }

    pub(super) fn junction(&mut self, name: &str, sources: Vec<(Source, Span)>) -> JunctionId {
        let id = self.body.junctions.len();
        for &(source, _) in &sources {
            let (wired, index) = match source {
                Source::Header(index) => (&mut self.body.inputs, index),
                Source::Node { node, index } => (&mut self.body.nodes[node].outputs, index),
            };
            wired.resize(wired.len().max(index + 1), None);
            wired[index] = Some(id);
        }
        self.body.junctions.push(Junction {
            name: name.to_owned(),
            sources,
            sinks: Vec::new(),
        });
        id
    }

    pub(super) fn feed(&mut self, junction: JunctionId, consumers: &[End]) {
        for end in consumers.iter().filter(|end| !end.maybe_fed) {
            let End {
                node, index, span, ..
            } = *end;
            self.body.nodes[node].inputs[index] = Some(Feed { junction, span });
            self.body.junctions[junction]
                .sinks
                .push(Sink::Node { node, index });
        }
    }
}

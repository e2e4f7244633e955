//! What every path from an undeclared input needs, so that a bad message is caught at its line.
//!
//! Needs go upstream through tails. Where paths part, what is needed is the join of theirs.

use std::collections::HashMap;

use ak_passport::Term;

use super::constraints::BoxTerms;
use super::leniency::Solved;
use super::terms::Demands;
use crate::network::borders::{CrossingId, Side};
use crate::{Category, ChannelId, Network, Vertex, VertexId, VertexKind};

/// Borders of nets that are looked at on one channel.
const MOST_CROSSINGS: usize = 256;

struct Needs<'a> {
    network: &'a Network,
    solved: &'a Solved,
    boxes: HashMap<VertexId, &'a BoxTerms>,
    /// What a net declares of an input.
    declared: &'a HashMap<CrossingId, Term>,
    /// The need of each channel. One that goes back round a loop needs nothing when it is asked.
    channels: Vec<Term>,
}

/// The need of each input of the started net. `declared` has what messages must fit at each border.
pub fn of_inputs(
    network: &Network,
    solved: &Solved,
    declared: &HashMap<CrossingId, Term>,
) -> Vec<(VertexId, Term)> {
    let mut needs = Needs {
        network,
        solved,
        boxes: (solved.index.boxes.iter().map(|it| (it.vertex, it))).collect(),
        declared,
        channels: vec![Term::Nil; network.channels.len()],
    };
    for (id, vertex) in network.vertices.iter().enumerate().rev() {
        for (index, channel) in vertex.inputs.iter().enumerate() {
            if let &Some(channel) = channel {
                needs.channels[channel] = needs.with_borders(channel, needs.of_input(id, index));
            }
        }
    }
    let inputs = network.inputs();
    inputs
        .map(|(id, it)| (id, needs.of_output(it, 0)))
        .collect()
}

impl Needs<'_> {
    fn of_output(&self, vertex: &Vertex, index: usize) -> Term {
        let copies = vertex.outputs.get(index).into_iter().flatten();
        either(copies.map(|&it| self.channels[it].clone()))
    }

    fn of_input(&self, id: VertexId, index: usize) -> Term {
        let vertex = &self.network.vertices[id];
        match &vertex.kind {
            // A message that is split takes another path.
            _ if vertex.morphism.is_some() => Term::Nil,
            // An `a` that was set aside on the way would leave its list to the next.
            _ if index == 0 && vertex.category().is_some_and(Category::is_dyadic) => Term::Nil,
            VertexKind::Merge | VertexKind::Gate(_) => self.of_output(vertex, 0),
            VertexKind::Box(_) => self.of_box(id, index),
            VertexKind::Pure(pure) => match pure.category {
                Category::Transductor | Category::Inductor => {
                    self.of_output(&self.network.vertices[pure.entries[index]], 0)
                }
                // A reductor is not run for the shortest lists.
                _ => Term::Nil,
            },
            _ => Term::Nil,
        }
    }

    fn of_box(&self, id: VertexId, index: usize) -> Term {
        let vertex = &self.network.vertices[id];
        let passports = self.boxes.get(&id).into_iter().flat_map(|it| &it.passports);
        let needs = passports.map(|(written, instance)| {
            let outputs = written.passport.outputs.iter().enumerate();
            either(outputs.map(|(output, sent)| {
                let flags = self.solved.solution.flags(instance.scope);
                let mut demands = Demands::new(&written.passport, flags);
                demands.add(&sent.term, &self.of_output(vertex, output));
                demands.constrained().of_input(index)
            }))
        });
        needs.fold(Term::Nil, |one, other| both(one, &other))
    }

    fn with_borders(&self, channel: ChannelId, need: Term) -> Term {
        let borders = &self.network.borders;
        let crossings = borders.chain(self.network.channels[channel].crossing);
        let entered = crossings.take(MOST_CROSSINGS).filter(|&it| {
            let border = borders.crossings[it].border;
            border.is_some_and(|it| it.side == Side::Input)
        });
        entered
            .filter_map(|it| self.declared.get(&it))
            .fold(need, both)
    }
}

fn either(needs: impl Iterator<Item = Term>) -> Term {
    needs
        .reduce(|one, other| one.join(&other))
        .unwrap_or(Term::Nil)
}

/// The term that needs all that two terms do. If nothing fits both, the box that needs `other` will
/// say so at run time.
pub fn both(one: Term, other: &Term) -> Term {
    one.meet(other).unwrap_or(one)
}

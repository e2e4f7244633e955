//! The ways through a replica, from the entry of a channel to its exit, that have no copy on them.

use std::collections::{HashMap, HashSet};

use crate::machine::Machine;
use crate::{Carried, ChannelId, Network, Port, VertexId, VertexKind, limits};

/// A path's way through one vertex.
#[derive(Clone, Copy)]
pub struct Hop {
    pub vertex: VertexId,
    pub input: usize,
    pub output: usize,
}

/// What a kind of fixed point may cross, besides merges and gates.
pub struct Rule {
    /// The outputs that a machine may pass an input on to, in order.
    pub through_machine: fn(&Machine, usize) -> Vec<usize>,
    pub crosses_series: bool,
}

/// The steps that the search may still take, out of [`limits::SEARCH_STEPS`].
#[derive(Default)]
pub struct Steps(usize);

impl Steps {
    /// Spends some steps. `None` once they have run out.
    pub fn take(&mut self, steps: usize) -> Option<()> {
        self.0 += steps;
        (self.0 <= limits::SEARCH_STEPS).then_some(())
    }
}

/// All that can be reached from an entry.
pub struct Graph {
    first: Option<ChannelId>,
    /// The channels, in the order in which they were reached.
    pub channels: Vec<ChannelId>,
    onward: HashMap<ChannelId, Vec<(Hop, ChannelId)>>,
    last: Option<ChannelId>,
    /// The channels from which the exit can be reached.
    useful: HashSet<ChannelId>,
}

pub struct Paths {
    pub found: Vec<Vec<Hop>>,
    pub has_more: bool,
}

impl Graph {
    pub fn new(
        network: &Network,
        carried: &Carried,
        rule: &Rule,
        steps: &mut Steps,
    ) -> Option<Self> {
        let only_channel = |vertex: VertexId, output: usize| match network.vertices[vertex]
            .outputs
            .get(output)?[..]
        {
            [only] => Some(only),
            _ => None,
        };
        let first = only_channel(carried.entry, 0);
        let mut channels = Vec::from_iter(first);
        let mut seen: HashSet<_> = first.into_iter().collect();
        let (mut onward, mut backward) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        while let Some(&channel) = channels.get(onward.len()) {
            let Port {
                vertex,
                index: input,
            } = network.channels[channel].consumer;
            let mut hops = Vec::new();
            for output in rule.outputs(&network.vertices[vertex].kind, input, steps)? {
                if let Some(next) = only_channel(vertex, output) {
                    hops.push((
                        Hop {
                            vertex,
                            input,
                            output,
                        },
                        next,
                    ));
                    backward.entry(next).or_default().push(channel);
                    channels.extend(seen.insert(next).then_some(next));
                }
            }
            onward.insert(channel, hops);
        }

        let last = network.vertices[carried.exit].inputs[0].filter(|it| seen.contains(it));
        let (mut useful, mut pending) = (HashSet::new(), Vec::from_iter(last));
        while let Some(channel) = pending.pop() {
            useful.insert(channel);
            pending.extend(backward.remove(&channel).unwrap_or_default());
        }
        Some(Self {
            first,
            channels,
            onward,
            last,
            useful,
        })
    }

    pub fn has_path(&self) -> bool {
        self.last.is_some()
    }

    /// Up to `most` of the paths that use no channel twice.
    pub fn paths(&self, most: usize, steps: &mut Steps) -> Option<Paths> {
        let (mut found, mut path) = (Vec::new(), Vec::new());
        let Some(first) = self.first.filter(|_| self.has_path()) else {
            return Some(Paths {
                found,
                has_more: false,
            });
        };
        let mut on_path = HashSet::from([first]);
        let mut stack = vec![(first, self.onward[&first].iter())];
        while let Some((channel, rest)) = stack.last_mut() {
            steps.take(1)?;
            if Some(*channel) == self.last {
                if found.len() == most {
                    return Some(Paths {
                        found,
                        has_more: true,
                    });
                }
                steps.take(path.len())?;
                found.push(path.clone());
            }
            match rest.next() {
                Some(&(hop, next)) if self.useful.contains(&next) && on_path.insert(next) => {
                    path.push(hop);
                    stack.push((next, self.onward[&next].iter()));
                }
                Some(_) => {}
                None => {
                    on_path.remove(channel);
                    path.pop();
                    stack.pop();
                }
            }
        }
        Some(Paths {
            found,
            has_more: false,
        })
    }
}

impl Rule {
    fn outputs(&self, kind: &VertexKind, input: usize, steps: &mut Steps) -> Option<Vec<usize>> {
        steps.take(cost(kind))?;
        Some(match kind {
            VertexKind::Merge | VertexKind::Gate(_) => vec![0],
            VertexKind::Synchroniser(machine) => (self.through_machine)(machine, input),
            VertexKind::Series(series) if self.crosses_series => {
                let carried = series.carried.iter().find(|it| it.input == input);
                Vec::from_iter(carried.and_then(|it| it.output))
            }
            _ => Vec::new(),
        })
    }
}

/// About how many steps it takes to look at a vertex.
pub fn cost(kind: &VertexKind) -> usize {
    1 + match kind {
        VertexKind::Synchroniser(machine) => machine
            .states
            .iter()
            .map(|it| 1 + it.transitions.len())
            .sum(),
        VertexKind::Series(series) => series.carried.len(),
        _ => 0,
    }
}

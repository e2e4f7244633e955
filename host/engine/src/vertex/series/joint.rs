//! A joint: where one channel goes from one replica to the next, or out of the series.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Chain;
use super::positions::Index;
use super::sifting::{Stretch, Task};
use crate::graph::{Graph, NodeKey};
use crate::queue::Size;
use crate::vertex::pace::JOB_BYTES;
use crate::vertex::{self, Awaited, Status, Vertex};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Joint {
    series: NodeKey,
    role: Role,
    pub(super) at: Index,
    /// What it has taken from its input, and not yet handed on.
    pub(super) in_hand: VecDeque<Stretch>,
    pub(super) wait: Wait,
    /// How often it may do the thing that it has waited for.
    pub(super) permits: usize,
}

/// Each has the number of its channel among those of its kind.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Role {
    Carried(usize),
    Lists(usize),
    Results(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Wait {
    /// For what it has told its ports.
    Ports,
    /// For something to happen elsewhere in the chain.
    Chain,
    /// For its replica to settle. A permit lets one item in.
    Replica,
    /// For the messages before its mark. A permit lets the mark out.
    Barrier,
    /// For the outputs to have drained more often than this.
    Outputs(u64),
    /// It has dealt far ahead of the rest. A permit lets it make one more replica.
    Ahead,
}

impl Joint {
    pub(super) fn new(series: NodeKey, role: Role, at: Index) -> Self {
        Self {
            series,
            role,
            at,
            in_hand: VecDeque::new(),
            wait: Wait::Ports,
            permits: 0,
        }
    }

    fn with_chain<T>(
        &mut self,
        graph: &mut Graph,
        act: impl FnOnce(&mut Self, &mut Chain, &mut Graph) -> T,
    ) -> Option<T> {
        graph.lend(self.series, |series, graph| {
            Some(act(self, series.chain_mut()?, graph))
        })?
    }

    pub fn settle(&mut self, key: NodeKey, graph: &mut Graph) -> Status {
        let status = self.with_chain(graph, |joint, chain, graph| {
            let next = loop {
                let step = match joint.role {
                    _ if graph.ports(key).running() > 0 => Err(Halt::Waits(Wait::Ports)),
                    Role::Carried(channel) => joint.carry(key, channel, chain, graph),
                    Role::Lists(list) => joint.deal(key, list, chain, graph),
                    Role::Results(result) => joint.carry_away(key, result, chain, graph),
                };
                match step {
                    Ok(()) => joint.wait = Wait::Ports,
                    Err(halt) => break halt,
                }
            };
            match next {
                Halt::NeedsJob => return Status::Ready,
                Halt::Waits(wait) => joint.wait = wait,
            }
            Status::Waiting
        });
        status.unwrap_or(Status::Waiting)
    }

    /// Makes the replica if there is none, and sees that it may be given more.
    pub(super) fn find_replica(
        &mut self,
        key: NodeKey,
        chain: &mut Chain,
        graph: &mut Graph,
    ) -> Step {
        if chain.replica(self.at).is_none() {
            if chain.owes_a_pause() {
                return Err(Halt::NeedsJob);
            }
            self.wait_for_outputs(key, chain)?;
            chain.make_replica(self.at, graph);
        } else if chain.withholds_an_end(self.at) {
            chain.ask_for_review(self.at, graph);
            return Err(Halt::Waits(Wait::Replica));
        }
        Ok(())
    }

    fn carry_away(
        &mut self,
        key: NodeKey,
        result: usize,
        chain: &mut Chain,
        graph: &mut Graph,
    ) -> Step {
        let mut ports = graph.ports(key);
        if ports.queued(0).items > 0 {
            self.wait_for_outputs(key, chain)?;
            if let Some(batch) = ports.pop(0, ports.capacity()) {
                chain.send(chain.plan.channels.results[result].port, batch, graph);
            }
            return Ok(());
        }
        ports.wait_for_input(0);
        let end = ports.end(0);
        chain.ask_for_review(self.at, graph);
        end.iter().for_each(|end| chain.note_end(end, graph));
        Err(Halt::Waits(end.map_or(Wait::Ports, |_| Wait::Chain)))
    }

    /// Pressure on any output stops the chain from growing. All who have waited get one go, in
    /// the order in which they came.
    pub(super) fn wait_for_outputs(&self, key: NodeKey, chain: &mut Chain) -> Step {
        match self.wait {
            _ if !chain.is_congested() => return Ok(()),
            Wait::Outputs(drains) if drains < chain.drains => return Ok(()),
            Wait::Outputs(_) => {}
            _ => chain.held_by_outputs.push(key),
        }
        Err(Halt::Waits(Wait::Outputs(chain.drains)))
    }

    /// Uses one up, if it has been given any for this wait.
    pub(super) fn has_permit(&mut self, wait: Wait) -> bool {
        std::mem::take(&mut self.permits) > 0 && self.wait == wait
    }

    pub fn start(&mut self, key: NodeKey, graph: &mut Graph) -> vertex::Task {
        let task = self.with_chain(graph, |joint, chain, graph| {
            chain.made_in_a_row = 0;
            let Role::Carried(channel) = joint.role else {
                return None;
            };
            let sifts =
                joint.in_hand.is_empty() && chain.plan.channels.carried[channel].output.is_some();
            let mut ports = graph.ports(key);
            let size = Size {
                items: ports.settings().batch,
                bytes: JOB_BYTES,
            };
            sifts.then(|| Task::new(chain.plan.clone(), channel, ports.take(0, size)))
        });
        task.flatten()
            .map_or(vertex::Task::Pause, vertex::Task::Sift)
    }

    pub fn finish(&mut self, task: Task) {
        self.in_hand.extend(task.stretches);
    }

    pub fn is_empty(&self) -> bool {
        self.in_hand.is_empty()
    }

    pub fn queued(&self) -> usize {
        self.in_hand.iter().map(|stretch| stretch.batch.len()).sum()
    }

    pub fn footprint(&self) -> usize {
        self.in_hand
            .iter()
            .map(|stretch| stretch.batch.bytes().len() + size_of::<Stretch>())
            .sum()
    }

    pub fn awaited(&self, graph: &Graph) -> Awaited {
        let chain = graph.vertex(self.series).and_then(Vertex::chain);
        match (self.wait, chain) {
            (Wait::Ports, _) => Awaited::Nodes(Vec::new()),
            (Wait::Replica, Some(chain)) => chain.awaited_to_settle(self.at, graph),
            _ => Awaited::Nodes(vec![self.series]),
        }
    }

    /// For a stall in which nothing else can give. Returns whether it was waiting for that.
    pub fn let_further_ahead(&mut self) -> bool {
        let is_held = self.wait == Wait::Ahead && self.permits == 0;
        self.permits += usize::from(is_held);
        is_held
    }
}

/// `Ok` if the joint has done something, and may be able to do more.
pub(super) type Step = Result<(), Halt>;

pub(super) enum Halt {
    NeedsJob,
    Waits(Wait),
}

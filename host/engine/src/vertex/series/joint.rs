//! A joint: where one channel goes from one replica to the next, or out of the series.
//!
//! Whether a replica is inactive must not depend on timing. So a message that would leave at an
//! inactive replica waits until the one in front of it has *settled*: until that has done all
//! that it can with what came before. A mark also waits for the whole chain, which keeps each
//! list together.

use std::collections::VecDeque;

use super::Chain;
use super::positions::Index;
use super::sifting::{Stretch, Task};
use crate::graph::{End, Graph, NodeKey};
use crate::queue::Size;
use crate::vertex::pace::JOB_BYTES;
use crate::vertex::{self, Awaited, Status, Vertex};

/// No new input is let in while this many replicas are busy. More would only fill memory.
pub(super) const MOST_BUSY: usize = 64;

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
#[derive(Clone, Copy)]
pub(super) enum Role {
    Carried(usize),
    Lists(usize),
    Results(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

    fn carry(
        &mut self,
        key: NodeKey,
        channel: usize,
        chain: &mut Chain,
        graph: &mut Graph,
    ) -> Step {
        let replica = chain.replica(self.at);
        if replica.is_some_and(|replica| replica.bypassed.is_some()) {
            chain.ask_for_review(self.at, graph);
            return Err(Halt::Waits(Wait::Chain));
        }
        let Some(Stretch { batch, would_leave }) = self.in_hand.front() else {
            return self.take(key, channel, chain, graph);
        };
        let is_mark = batch.message_count() == 0;
        match (chain.plan.channels.carried[channel].output, replica) {
            (Some(output), _) if *would_leave && !is_mark && chain.plan.is_steady[channel] => {
                self.leave(key, output, chain, graph)
            }
            (Some(output), None) if *would_leave => {
                if is_mark && !self.has_permit(Wait::Barrier) {
                    chain.marks_waiting.insert((self.at, key));
                    return Err(Halt::Waits(Wait::Barrier));
                }
                // Nothing is held up at the outputs when a mark gets its permit.
                self.leave(key, output, chain, graph)
            }
            (_, Some(replica)) if *would_leave && !graph.scope(replica.scope).is_spent => {
                if !self.has_permit(Wait::Replica) {
                    chain.ask_for_review(self.at, graph);
                    return Err(Halt::Waits(Wait::Replica));
                }
                let first = self.in_hand[0].batch.split_front(1);
                self.in_hand.pop_front_if(|rest| rest.batch.is_empty());
                self.in_hand.push_front(Stretch {
                    batch: first,
                    would_leave: false,
                });
                Ok(())
            }
            _ => self.enter(key, channel, chain, graph),
        }
    }

    fn take(&mut self, key: NodeKey, channel: usize, chain: &mut Chain, graph: &mut Graph) -> Step {
        let has_ended = chain
            .positions
            .get(self.at)
            .is_some_and(|it| it.ends[channel].is_some());
        let is_crowded = graph.scope(chain.scope).busy >= MOST_BUSY;
        let mut ports = graph.ports(key);
        if ports.queued(0).items == 0 {
            return self.idle(key, channel, chain, graph);
        }
        if has_ended {
            let name = &chain.plan.channels.carried[channel].name;
            ports.take(0, Size::ALL);
            ports.warn(format!(
                "what a replica sent on `{name}` after an earlier `@0` is lost"
            ));
        } else if is_crowded && !ports.is_exit(0) {
            chain.held_at_inputs.push(key);
            return Err(Halt::Waits(Wait::Chain));
        } else if chain.plan.channels.carried[channel].output.is_some() {
            return Err(Halt::NeedsJob);
        } else if let Some(batch) = ports.pop(0, ports.capacity()) {
            self.in_hand.push_back(Stretch {
                batch,
                would_leave: false,
            });
        }
        Ok(())
    }

    /// With nothing to hand on, it may be the last thing that keeps a replica from being freed.
    fn idle(&mut self, key: NodeKey, channel: usize, chain: &mut Chain, graph: &mut Graph) -> Step {
        let feeder = chain.positions.present_before(self.at);
        let mut ports = graph.ports(key);
        if let Some(end) = ports.end(0).filter(|_| ports.has_input(0)) {
            ports.abandon(0);
            let bypassed = feeder.and_then(|at| chain.replica(at)?.bypassed.as_ref());
            if !bypassed.is_some_and(|bypassed| bypassed[channel]) || matches!(end, End::Broken(_))
            {
                chain.end_channel(self.at, channel, end, graph);
            }
        }
        for at in feeder.into_iter().chain([self.at]) {
            chain.ask_for_review(at, graph);
        }
        let mut ports = graph.ports(key);
        ports.wait_for_input(0);
        Err(Halt::Waits(if ports.has_input(0) {
            Wait::Ports
        } else {
            Wait::Chain
        }))
    }

    fn enter(
        &mut self,
        key: NodeKey,
        channel: usize,
        chain: &mut Chain,
        graph: &mut Graph,
    ) -> Step {
        self.find_replica(key, chain, graph)?;
        let mut ports = graph.ports(key);
        if !ports.is_wanted(0) {
            // Its reader has ended, and has said so if that loses anything.
            self.in_hand.clear();
            ports.abandon(0);
            chain.spend(self.at, graph);
            chain.end_channel(self.at, channel, End::Closed, graph);
            return Ok(());
        }
        let batch = &mut self.in_hand[0].batch;
        match ports.room_on(0).fit(batch) {
            0 => {
                ports.wait_for_room_on(0);
                return Err(Halt::Waits(Wait::Ports));
            }
            items => ports.push(0, batch.split_front(items)),
        }
        self.in_hand.pop_front_if(|rest| rest.batch.is_empty());
        Ok(())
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

    fn leave(&mut self, key: NodeKey, output: usize, chain: &mut Chain, graph: &mut Graph) -> Step {
        self.wait_for_outputs(key, chain)?;
        if let Some(Stretch { batch, .. }) = self.in_hand.pop_front() {
            chain.send(output, batch, graph);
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
    fn wait_for_outputs(&self, key: NodeKey, chain: &mut Chain) -> Step {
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

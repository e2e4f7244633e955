//! `A*`: an endless chain of replicas of `A`, of which only the active ones exist.
//!
//! With a gate that passes on a 1 and sends anything else through `collatz`, the stream `6 1 2`
//! gives three 1s, from the fronts of the ninth replica, the first and the second.
//!
//! Each replica has a *position*, and a [`Joint`] in front of it for each carried channel. A
//! joint lets a message out if that has reached a fixed point, and otherwise hands it to the
//! replica, which it makes if need be. Other joints deal out lists, and carry results away.
//! This vertex holds the outputs, and [`review`]s a position whenever its replica goes quiet.

mod bypass;
mod carrying;
mod dealing;
mod ends;
mod joint;
mod plan;
mod positions;
mod review;
mod sifting;

use std::collections::BTreeSet;
use std::sync::Arc;

use ak_message::Batch;

pub(crate) use joint::Joint;
use joint::Role;
pub(crate) use plan::SeriesPlan;
use positions::{Index, Position, Positions, Replica};
pub(crate) use sifting::Task;

use super::{Awaited, Status, Vertex};
use crate::Fault;
use crate::graph::{End, Graph, NodeKey, ScopeKey};
use crate::queue::Queue;

/// The subject of a review that is about the whole chain. No position has this index.
const WHOLE_CHAIN: Index = 0;

pub(crate) enum Series {
    Unstarted(Arc<SeriesPlan>),
    Running(Box<Chain>),
}

pub(crate) struct Chain {
    plan: Arc<SeriesPlan>,
    node: NodeKey,
    /// It holds the joints, and the scopes of the replicas.
    scope: ScopeKey,
    positions: Positions,
    replicas: usize,
    dealers: Vec<dealing::Dealer>,
    /// For each output, what has left the chain and not yet found room.
    leaving: Vec<Queue>,
    /// The joints that wait for that to drain, and how often it has.
    held_by_outputs: Vec<NodeKey>,
    drains: u64,
    /// The joints at the inputs that wait for fewer replicas to be busy.
    held_at_inputs: Vec<NodeKey>,
    /// The joints with a mark that waits for the messages before it.
    marks_waiting: BTreeSet<(Index, NodeKey)>,
    /// How many replicas have been made since the lock was last let go of.
    made_in_a_row: usize,
    /// For the next replica. It grows while replicas turn inactive instead of being bypassed.
    first_ration: bypass::Ration,
    fault: Option<Fault>,
}

crate::saving::saved_state! {
    Chain {
        node: NodeKey,
        scope: ScopeKey,
        positions: Positions,
        replicas: usize,
        dealers: Vec<dealing::Dealer>,
        leaving: Vec<Queue>,
        held_by_outputs: Vec<NodeKey>,
        drains: u64,
        held_at_inputs: Vec<NodeKey>,
        marks_waiting: BTreeSet<(Index, NodeKey)>,
        made_in_a_row: usize,
        first_ration: bypass::Ration,
        fault: Option<Fault>,
    } except plan
}

impl Series {
    pub fn settle(&mut self, key: NodeKey, graph: &mut Graph) -> Status {
        match self {
            Self::Unstarted(plan) => {
                *self = Self::Running(Box::new(Chain::start(plan.clone(), key, graph)));
                self.settle(key, graph)
            }
            Self::Running(chain) => chain.settle(graph),
        }
    }

    pub fn restored(plan: Arc<SeriesPlan>, saved: Option<Saved>) -> Self {
        let Some(saved) = saved else {
            return Self::Unstarted(plan);
        };
        let mut chain = Chain::new(plan, saved.node, saved.scope, 0);
        chain.restore(saved);
        Self::Running(Box::new(chain))
    }

    pub fn plan(&self) -> &Arc<SeriesPlan> {
        match self {
            Self::Unstarted(plan) => plan,
            Self::Running(chain) => &chain.plan,
        }
    }

    pub fn chain(&self) -> Option<&Chain> {
        match self {
            Self::Unstarted(_) => None,
            Self::Running(chain) => Some(chain),
        }
    }

    pub fn chain_mut(&mut self) -> Option<&mut Chain> {
        match self {
            Self::Unstarted(_) => None,
            Self::Running(chain) => Some(chain),
        }
    }
}

impl Chain {
    fn new(plan: Arc<SeriesPlan>, node: NodeKey, scope: ScopeKey, outputs: usize) -> Self {
        Self {
            node,
            scope,
            positions: Positions::default(),
            replicas: 0,
            dealers: Vec::new(),
            leaving: vec![Queue::default(); outputs],
            held_by_outputs: Vec::new(),
            drains: 0,
            held_at_inputs: Vec::new(),
            marks_waiting: Default::default(),
            made_in_a_row: 0,
            first_ration: bypass::Ration::new(plan.may_bypass),
            fault: None,
            plan,
        }
    }

    fn start(plan: Arc<SeriesPlan>, node: NodeKey, graph: &mut Graph) -> Self {
        let scope = graph.open_scope(node, None, WHOLE_CHAIN);
        let mut chain = Self::new(plan.clone(), node, scope, graph.ports(node).outputs());
        let first = chain.position(Positions::FIRST, graph);
        for (channel, carried) in plan.channels.carried.iter().enumerate() {
            if !graph.ports(node).has_input(carried.input) {
                first.ends[channel] = Some(End::Closed);
            }
            graph.move_input((node, carried.input), first.joints[channel]);
        }
        for (list, input) in plan.channels.lists.iter().enumerate() {
            let dealer = chain.add_joint(Role::Lists(list), Positions::FIRST, graph);
            graph.move_input((node, input.port), dealer);
            chain.dealers.push(dealing::Dealer::new(dealer));
        }
        chain.ask_for_review(Positions::FIRST, graph);
        chain
    }

    fn settle(&mut self, graph: &mut Graph) -> Status {
        let mut ports = graph.ports(self.node);
        for (output, queue) in self.leaving.iter_mut().enumerate() {
            ports.drain(output, queue);
        }
        if let Some(fault) = &self.fault {
            ports.hold_back(fault.clone().into());
        }
        if self.is_congested() {
            return Status::Waiting;
        }
        self.drains += 1;
        self.held_by_outputs
            .drain(..)
            .for_each(|joint| graph.stir(joint));
        graph.review_again(self.scope);
        if self.positions.is_empty() {
            return Status::Finished(
                self.fault
                    .clone()
                    .map(Arc::new)
                    .map_or(End::Closed, End::Broken),
            );
        }
        Status::Waiting
    }

    fn is_congested(&self) -> bool {
        self.leaving.iter().any(|queue| !queue.is_empty())
    }

    fn send(&mut self, output: usize, batch: Batch, graph: &mut Graph) {
        self.leaving[output].push(batch);
        if !graph
            .ports(self.node)
            .drain(output, &mut self.leaving[output])
        {
            graph.stir(self.node);
        }
    }

    /// The outputs end in the first fault, once the rest of the chain has drained.
    fn note_end(&mut self, end: &End, graph: &mut Graph) {
        if let (End::Broken(fault), None) = (end, &self.fault) {
            self.fault = Some(Fault::clone(fault));
            graph.stir(self.node);
        }
    }

    fn ask_for_review(&self, at: Index, graph: &mut Graph) {
        graph.ask_for_review(self.scope, at);
    }

    fn add_joint(&self, role: Role, at: Index, graph: &mut Graph) -> NodeKey {
        let joint = Vertex::Joint(Box::new(Joint::new(self.node, role, at)));
        graph.add_helper(self.node, joint, self.scope)
    }

    /// Makes the position if it does not exist.
    fn position(&mut self, at: Index, graph: &mut Graph) -> &mut Position {
        if self.positions.get(at).is_none() {
            let channels = 0..self.plan.channels.carried.len();
            let joints = channels.map(|channel| self.add_joint(Role::Carried(channel), at, graph));
            self.positions.insert(at, Position::new(joints.collect()));
        }
        self.positions.get_mut(at).expect("it has just been made")
    }

    fn replica(&self, at: Index) -> Option<&Replica> {
        self.positions.get(at)?.replica.as_ref()
    }

    fn replica_mut(&mut self, at: Index) -> Option<&mut Replica> {
        self.positions.get_mut(at)?.replica.as_mut()
    }

    /// It finds closed those of its inputs that have ended.
    fn make_replica(&mut self, at: Index, graph: &mut Graph) {
        let plan = self.plan.clone();
        let results = 0..plan.channels.results.len();
        let results = results.map(|result| self.add_joint(Role::Results(result), at, graph));
        let results: Vec<_> = results.collect();
        let next = self.position(self.positions.after(at), graph).joints.iter();
        let exits: Vec<_> = next.chain(&results).map(|joint| (*joint, 0)).collect();
        let joints = self.position(at, graph).joints.clone();
        let dealers = self.dealers.iter().map(|dealer| dealer.node);
        let feeders: Vec<_> = joints.iter().copied().chain(dealers).collect();

        let scope = graph.open_scope(self.node, Some(self.scope), at);
        let mut feeds = graph.fill_scope(scope, &plan.inside, &feeders, &exits);
        let lists = feeds
            .split_off(joints.len())
            .into_iter()
            .map(Some)
            .collect();
        for (feed, joint) in feeds.into_iter().zip(&joints) {
            graph.attach(feed, *joint, 0);
        }
        for joint in joints.iter().chain(exits.iter().map(|(joint, _)| joint)) {
            graph.stir(*joint);
        }
        self.position(at, graph).replica = Some(Replica::new(
            scope,
            joints.len(),
            lists,
            results,
            self.first_ration,
        ));
        self.replicas += 1;
        self.made_in_a_row += 1;
        graph.count_copy(self.node, self.replicas);
        self.deliver_ends(at, graph);
    }

    /// A chain of merges could grow for ever without a job, and so without the lock being let go.
    fn owes_a_pause(&self) -> bool {
        const MOST_IN_A_ROW: usize = 256;
        self.made_in_a_row >= MOST_IN_A_ROW
    }

    pub fn replicas(&self) -> usize {
        self.replicas
    }

    pub fn footprint(&self) -> usize {
        self.positions.footprint() + self.leaving.iter().map(Queue::footprint).sum::<usize>()
    }

    pub fn is_pristine(&self, graph: &Graph) -> bool {
        self.replicas == 0
            && self.fault.is_none()
            && !self.is_congested()
            && self.positions.is_untouched()
            && self.dealers.iter().all(dealing::Dealer::is_untouched)
            && self.joints().all(|joint| graph.is_pristine(joint))
    }

    pub fn joints(&self) -> impl Iterator<Item = NodeKey> {
        let of_position = |position: &Position| {
            let results = position.replica.iter().flat_map(|it| &it.results);
            position
                .joints
                .iter()
                .chain(results)
                .copied()
                .collect::<Vec<_>>()
        };
        let dealers = self.dealers.iter().map(|dealer| dealer.node);
        dealers.chain(self.positions.all().flat_map(of_position))
    }

    pub fn awaited(&self, graph: &Graph) -> Awaited {
        if graph.scope(self.scope).busy > 0 {
            return Awaited::Progress;
        }
        if self.is_congested() {
            return Awaited::Nodes(Vec::new());
        }
        let replicas = self.positions.all().flat_map(|position| &position.replica);
        let inside = replicas.flat_map(|replica| graph.scope(replica.scope).nodes());
        Awaited::Nodes(self.joints().chain(inside).collect())
    }

    pub fn dismantle(&mut self, graph: &mut Graph) {
        let joints: Vec<_> = self.joints().collect();
        for replica in self
            .positions
            .take_all()
            .filter_map(|position| position.replica)
        {
            replica.close(graph);
        }
        for joint in joints {
            graph.finish_node(joint, End::Stopped);
        }
        graph.close_scope(self.scope);
    }
}

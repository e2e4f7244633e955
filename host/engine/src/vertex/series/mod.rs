//! `A*`: an endless chain of replicas of `A`, of which only the active ones exist.
//!
//! With a gate that passes on a 1 and sends anything else through `collatz`, the stream `6 1 2`
//! gives three 1s, from the fronts of the ninth replica, the first and the second.
//!
//! Each replica has a *position*, and a [`Router`] in front of it for each carried channel. A
//! router lets a message out if that has reached a fixed point, and otherwise hands it to the
//! replica, which it makes if need be. Other routers distribute lists, and carry results away.
//! This vertex holds the outputs, and [`review`]s a position whenever its replica goes quiet.

mod blueprint;
mod bypass;
mod carrying;
mod classify;
mod distributing;
mod ends;
mod positions;
mod review;
mod router;
mod saved;

use std::collections::BTreeSet;
use std::sync::Arc;

use ak_message::Batch;

pub(crate) use blueprint::{Crossing, Hop, Routes, SeriesBlueprint};
use positions::{Index, Position, Positions, Replica};
use router::{Role, Router};

use crate::Fault;
use crate::ports::{Awaited, Blueprint, Context, End, Saver, Scopes, Status, Vertex};
use crate::ports::{NodeKey, ScopeKey};
use crate::queue::Queue;
use crate::records::{Mismatch, State};

/// The subject of a review that is about the whole chain. No position has this index.
const WHOLE_CHAIN: Index = 0;

impl Blueprint for SeriesBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(Series {
            blueprint: self,
            chain: None,
        })
    }
}

struct Series {
    blueprint: Arc<SeriesBlueprint>,
    /// It is made when the series is first settled, since that needs the graph.
    chain: Option<Chain>,
}

impl Vertex for Series {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let start = || Chain::start(self.blueprint.clone(), cx.node, cx.scopes);
        self.chain.get_or_insert_with(start).settle(cx.scopes)
    }

    fn save(&self, saver: &dyn Saver) -> State {
        let chain = self.chain.as_ref();
        State::new(
            chain
                .expect("a snapshot is taken of a settled graph")
                .save(saver),
        )
    }

    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        let chain = Chain::new(self.blueprint.clone(), cx.node, cx.scopes);
        self.chain.insert(chain).restore(state.read()?, cx.scopes)
    }

    fn is_pristine(&self, scopes: &dyn Scopes) -> bool {
        self.chain.iter().all(|chain| chain.is_pristine(scopes))
    }

    fn footprint(&self) -> usize {
        self.chain.as_ref().map_or(0, Chain::footprint)
    }

    fn is_elastic(&self) -> bool {
        true
    }

    /// The graph blames a series for what its replicas hold.
    fn elastic_footprint(&self) -> usize {
        0
    }

    fn is_generator(&self) -> bool {
        true
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        if let Some(chain) = &mut self.chain {
            chain.close_scopes(cx.scopes);
        }
    }

    fn awaited(&self, scopes: &dyn Scopes) -> Awaited {
        (self.chain.as_ref()).map_or(Awaited::Nodes(Vec::new()), |chain| chain.awaited(scopes))
    }

    fn review(&mut self, subject: u64, scopes: &mut dyn Scopes) {
        if let Some(chain) = &mut self.chain {
            chain.review(subject, scopes);
        }
    }

    fn helpers(&self) -> Vec<NodeKey> {
        self.chain.iter().flat_map(Chain::routers).collect()
    }

    fn replicas(&self) -> usize {
        self.chain.as_ref().map_or(0, |chain| chain.replicas)
    }
}

struct Chain {
    blueprint: Arc<SeriesBlueprint>,
    node: NodeKey,
    /// The scope that holds the routers, and the scopes of the replicas.
    scope: ScopeKey,
    positions: Positions,
    replicas: usize,
    distributors: Vec<distributing::Distributor>,
    /// For each output, what has left the chain and not yet found room.
    leaving: Vec<Queue>,
    /// The routers that wait for `leaving` to drain, and how often it has.
    held_by_outputs: Vec<NodeKey>,
    drains: u64,
    /// The routers at the inputs that wait for fewer replicas to be busy.
    held_at_inputs: Vec<NodeKey>,
    /// The routers with a mark that waits for the messages before it.
    marks_waiting: BTreeSet<(Index, NodeKey)>,
    /// How many replicas have been made since the lock was last released.
    made_in_a_row: usize,
    /// The input limit of the next replica. It grows while replicas turn inactive instead of being bypassed.
    first_limit: bypass::InputLimit,
    fault: Option<Fault>,
}

impl Chain {
    fn new(blueprint: Arc<SeriesBlueprint>, node: NodeKey, scopes: &mut dyn Scopes) -> Self {
        Self {
            node,
            scope: scopes.open_scope(node, None, WHOLE_CHAIN),
            positions: Positions::default(),
            replicas: 0,
            distributors: Vec::new(),
            leaving: vec![Queue::default(); scopes.ports(node).outputs()],
            held_by_outputs: Vec::new(),
            drains: 0,
            held_at_inputs: Vec::new(),
            marks_waiting: Default::default(),
            made_in_a_row: 0,
            first_limit: bypass::InputLimit::new(blueprint.may_bypass),
            fault: None,
            blueprint,
        }
    }

    fn start(blueprint: Arc<SeriesBlueprint>, node: NodeKey, scopes: &mut dyn Scopes) -> Self {
        let mut chain = Self::new(blueprint.clone(), node, scopes);
        let first = chain.position(Positions::FIRST, scopes);
        for (channel, carried) in blueprint.channels.carried.iter().enumerate() {
            if !scopes.ports(node).has_input(carried.input) {
                first.ends[channel] = Some(End::Closed);
            }
            scopes.move_input((node, carried.input), first.routers[channel]);
        }
        for (list, input) in blueprint.channels.lists.iter().enumerate() {
            let distributor = chain.add_router(Role::Lists(list), Positions::FIRST, scopes);
            scopes.move_input((node, input.port), distributor);
            chain
                .distributors
                .push(distributing::Distributor::new(distributor));
        }
        chain.ask_for_review(Positions::FIRST, scopes);
        chain
    }

    fn settle(&mut self, scopes: &mut dyn Scopes) -> Status {
        let mut ports = scopes.ports(self.node);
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
            .for_each(|router| scopes.mark_dirty(router));
        scopes.review_again(self.scope);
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

    fn send(&mut self, output: usize, batch: Batch, scopes: &mut dyn Scopes) {
        self.leaving[output].push(batch);
        if !scopes
            .ports(self.node)
            .drain(output, &mut self.leaving[output])
        {
            scopes.mark_dirty(self.node);
        }
    }

    /// The outputs end in the first fault, once the rest of the chain has drained.
    fn note_end(&mut self, end: &End, scopes: &mut dyn Scopes) {
        if let (End::Broken(fault), None) = (end, &self.fault) {
            self.fault = Some(Fault::clone(fault));
            scopes.mark_dirty(self.node);
        }
    }

    fn ask_for_review(&self, at: Index, scopes: &mut dyn Scopes) {
        scopes.ask_for_review(self.scope, at);
    }

    fn add_router(&self, role: Role, at: Index, scopes: &mut dyn Scopes) -> NodeKey {
        let router = Box::new(Router::new(self.node, role, at));
        scopes.add_helper(self.node, router, self.scope)
    }

    /// Makes the position if it does not exist.
    fn position(&mut self, at: Index, scopes: &mut dyn Scopes) -> &mut Position {
        if self.positions.get(at).is_none() {
            let channels = 0..self.blueprint.channels.carried.len();
            let routers =
                channels.map(|channel| self.add_router(Role::Carried(channel), at, scopes));
            self.positions.insert(at, Position::new(routers.collect()));
        }
        self.positions.get_mut(at).expect("it has just been made")
    }

    fn replica(&self, at: Index) -> Option<&Replica> {
        self.positions.get(at)?.replica.as_ref()
    }

    fn replica_mut(&mut self, at: Index) -> Option<&mut Replica> {
        self.positions.get_mut(at)?.replica.as_mut()
    }

    /// The new replica finds closed those of its inputs that have ended.
    fn make_replica(&mut self, at: Index, scopes: &mut dyn Scopes) {
        let blueprint = self.blueprint.clone();
        let results = 0..blueprint.channels.results.len();
        let results = results.map(|result| self.add_router(Role::Results(result), at, scopes));
        let results: Vec<_> = results.collect();
        let next = self
            .position(self.positions.after(at), scopes)
            .routers
            .iter();
        let exits: Vec<_> = next.chain(&results).map(|router| (*router, 0)).collect();
        let routers = self.position(at, scopes).routers.clone();
        let distributors = self.distributors.iter().map(|distributor| distributor.node);
        let feeders: Vec<_> = routers.iter().copied().chain(distributors).collect();

        let scope = scopes.open_scope(self.node, Some(self.scope), at);
        let mut feeds = scopes.fill_scope(scope, blueprint.inside, &feeders, &exits);
        let lists = feeds
            .split_off(routers.len())
            .into_iter()
            .map(Some)
            .collect();
        for (feed, router) in feeds.into_iter().zip(&routers) {
            scopes.attach(feed, *router, 0);
        }
        for router in routers.iter().chain(exits.iter().map(|(router, _)| router)) {
            scopes.mark_dirty(*router);
        }
        self.position(at, scopes).replica = Some(Replica::new(
            scope,
            routers.len(),
            lists,
            results,
            self.first_limit,
        ));
        self.replicas += 1;
        self.made_in_a_row += 1;
        scopes.count_copy(self.node, self.replicas);
        self.deliver_ends(at, scopes);
    }

    /// A chain of merges could grow for ever without a job, and so without the lock being let go.
    fn must_yield_lock(&self) -> bool {
        const MOST_IN_A_ROW: usize = 256;
        self.made_in_a_row >= MOST_IN_A_ROW
    }

    pub fn footprint(&self) -> usize {
        self.positions.footprint() + self.leaving.iter().map(Queue::footprint).sum::<usize>()
    }

    pub fn is_pristine(&self, scopes: &dyn Scopes) -> bool {
        self.replicas == 0
            && self.fault.is_none()
            && !self.is_congested()
            && self.positions.is_untouched()
            && self
                .distributors
                .iter()
                .all(distributing::Distributor::is_untouched)
            && self.routers().all(|router| scopes.is_pristine(router))
    }

    pub fn routers(&self) -> impl Iterator<Item = NodeKey> {
        let of_position = |position: &Position| {
            let results = position.replica.iter().flat_map(|it| &it.results);
            position
                .routers
                .iter()
                .chain(results)
                .copied()
                .collect::<Vec<_>>()
        };
        let distributors = self.distributors.iter().map(|distributor| distributor.node);
        distributors.chain(self.positions.all().flat_map(of_position))
    }

    pub fn awaited(&self, scopes: &dyn Scopes) -> Awaited {
        if scopes.scope(self.scope).busy > 0 {
            return Awaited::Progress;
        }
        if self.is_congested() {
            return Awaited::Nodes(Vec::new());
        }
        let replicas = self.positions.all().flat_map(|position| &position.replica);
        let inside = replicas.flat_map(|replica| scopes.scope(replica.scope).nodes());
        Awaited::Nodes(self.routers().chain(inside).collect())
    }

    pub fn close_scopes(&mut self, scopes: &mut dyn Scopes) {
        let routers: Vec<_> = self.routers().collect();
        for replica in self
            .positions
            .take_all()
            .filter_map(|position| position.replica)
        {
            replica.close(scopes);
        }
        for router in routers {
            scopes.finish_node(router, End::Stopped);
        }
        scopes.close_scope(self.scope);
    }
}

//! A router: where one channel goes from one replica to the next, or out of the series.

use std::collections::VecDeque;

use super::classify::{ClassifyTask, Piece};
use super::positions::Index;
use super::{Chain, Series};
use crate::ports::NodeKey;
use crate::ports::{Awaited, Context, Ports, Saver, Scopes, Status, Task, Vertex, Yield};
use crate::queue::Size;
use crate::records::{Mismatch, State};
use crate::vertex::job_size::JOB_BYTES;

pub(super) struct Router {
    series: NodeKey,
    role: Role,
    pub(super) at: Index,
    /// What it has taken from its input, and not yet handed on.
    pub(super) pending: VecDeque<Piece>,
    pub(super) wait: Wait,
    /// How often it may do the thing that it has waited for.
    pub(super) permits: usize,
}

/// Each role has the number of its channel among those of its kind.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Carried(usize),
    Lists(usize),
    Results(usize),
}

/// What a router waits for.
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
    /// It has distributed lists far ahead of the rest. A permit lets it make one more replica.
    Ahead,
}

impl Router {
    pub(super) fn new(series: NodeKey, role: Role, at: Index) -> Self {
        Self {
            series,
            role,
            at,
            pending: VecDeque::new(),
            wait: Wait::Ports,
            permits: 0,
        }
    }

    fn with_chain<T>(
        &mut self,
        scopes: &mut dyn Scopes,
        act: impl FnOnce(&mut Self, &mut Chain, &mut dyn Scopes) -> T,
    ) -> Option<T> {
        scopes.with_vertex(self.series, |series, scopes| {
            Some(act(
                self,
                series.downcast_mut::<Series>()?.chain.as_mut()?,
                scopes,
            ))
        })?
    }

    /// Makes the replica if there is none, and sees that it may be given more.
    pub(super) fn find_replica(
        &mut self,
        key: NodeKey,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        if chain.replica(self.at).is_none() {
            if chain.must_yield_lock() {
                return Err(Blocked::NeedsJob);
            }
            self.wait_for_outputs(key, chain)?;
            chain.make_replica(self.at, scopes);
        } else if chain.withholds_an_end(self.at) {
            chain.ask_for_review(self.at, scopes);
            return Err(Blocked::Waits(Wait::Replica));
        }
        Ok(())
    }

    fn carry_result(
        &mut self,
        key: NodeKey,
        result: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        let mut ports = scopes.ports(key);
        if ports.queued(0).items > 0 {
            self.wait_for_outputs(key, chain)?;
            if let Some(batch) = ports.pop(0, ports.capacity()) {
                chain.send(chain.blueprint.channels.results[result].port, batch, scopes);
            }
            return Ok(());
        }
        ports.wait_for_input(0);
        let end = ports.end(0);
        chain.ask_for_review(self.at, scopes);
        end.iter().for_each(|end| chain.note_end(end, scopes));
        Err(Blocked::Waits(end.map_or(Wait::Ports, |_| Wait::Chain)))
    }

    /// Pressure on any output stops the chain from growing. All who have waited get one go, in
    /// the order in which they came.
    pub(super) fn wait_for_outputs(&self, key: NodeKey, chain: &mut Chain) -> Routed {
        match self.wait {
            _ if !chain.is_congested() => return Ok(()),
            Wait::Outputs(drains) if drains < chain.drains => return Ok(()),
            Wait::Outputs(_) => {}
            _ => chain.held_by_outputs.push(key),
        }
        Err(Blocked::Waits(Wait::Outputs(chain.drains)))
    }

    /// Uses up a permit, if the router has been given one for this wait.
    pub(super) fn has_permit(&mut self, wait: Wait) -> bool {
        std::mem::take(&mut self.permits) > 0 && self.wait == wait
    }
}

impl Vertex for Router {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let (key, scopes) = (cx.node, &mut *cx.scopes);
        let status = self.with_chain(scopes, |router, chain, scopes| {
            let next = loop {
                let step = match router.role {
                    _ if scopes.ports(key).running() > 0 => Err(Blocked::Waits(Wait::Ports)),
                    Role::Carried(channel) => router.carry(key, channel, chain, scopes),
                    Role::Lists(list) => router.distribute(key, list, chain, scopes),
                    Role::Results(result) => router.carry_result(key, result, chain, scopes),
                };
                match step {
                    Ok(()) => router.wait = Wait::Ports,
                    Err(blocked) => break blocked,
                }
            };
            match next {
                Blocked::NeedsJob => return Status::Ready,
                Blocked::Waits(wait) => router.wait = wait,
            }
            Status::Waiting
        });
        status.unwrap_or(Status::Waiting)
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        let (key, scopes) = (cx.node, &mut *cx.scopes);
        let task = self.with_chain(scopes, |router, chain, scopes| {
            chain.made_in_a_row = 0;
            let Role::Carried(channel) = router.role else {
                return None;
            };
            let classifies = router.pending.is_empty()
                && chain.blueprint.channels.carried[channel].output.is_some();
            let mut ports = scopes.ports(key);
            let size = Size {
                items: ports.settings().batch,
                bytes: JOB_BYTES,
            };
            classifies
                .then(|| ClassifyTask::new(chain.blueprint.clone(), channel, ports.take(0, size)))
        });
        Some(match task.flatten() {
            Some(task) => Box::new(task),
            None => Box::new(Yield),
        })
    }

    fn finish(&mut self, task: Box<dyn Task>, _: &mut Ports<'_>) {
        if task.is::<ClassifyTask>() {
            self.pending.extend(task.into_own::<ClassifyTask>().pieces);
        }
    }

    fn save(&self, _: &dyn Saver) -> State {
        unreachable!("a series saves its routers")
    }

    fn restore(&mut self, _: &State, _: &mut Context<'_>) -> Result<(), Mismatch> {
        unreachable!("a series restores its routers")
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        self.pending.is_empty()
    }

    fn footprint(&self) -> usize {
        self.pending
            .iter()
            .map(|piece| piece.batch.bytes().len() + size_of::<Piece>())
            .sum()
    }

    fn queued(&self) -> usize {
        self.pending.iter().map(|piece| piece.batch.len()).sum()
    }

    fn awaited(&self, scopes: &dyn Scopes) -> Awaited {
        let chain = scopes
            .vertex(self.series)
            .and_then(|it| it.downcast::<Series>()?.chain.as_ref());
        match (self.wait, chain) {
            (Wait::Ports, _) => Awaited::Nodes(Vec::new()),
            (Wait::Replica, Some(chain)) => chain.awaited_to_settle(self.at, scopes),
            _ => Awaited::Nodes(vec![self.series]),
        }
    }

    fn lift_own_limit(&mut self) -> bool {
        let is_held = self.wait == Wait::Ahead && self.permits == 0;
        self.permits += usize::from(is_held);
        is_held
    }
}

/// `Ok` if the router has done something, and may be able to do more.
pub(super) type Routed = Result<(), Blocked>;

pub(super) enum Blocked {
    NeedsJob,
    Waits(Wait),
}

//! A replica as a table holds it, and the barriers that join the replicas' outputs.
//!
//! A replica's mark holds back its later output on that channel. Once every replica that
//! could still send there is held, the table sends one mark, the shallowest, and lets them go.

use std::collections::VecDeque;

use ak_message::Item;
use serde::{Deserialize, Serialize};

use super::program::Program;
use super::replica::{Kept, Replica};

/// What a replica costs for its key and its share of the table's map.
pub(super) const MAP_ENTRY_BYTES: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Member {
    pub replica: Replica,
    /// For each output what it holds back, a mark first; then for each input what it has
    /// not read yet. It is empty while they all are, since most members have nothing waiting.
    lanes: Vec<VecDeque<Kept>>,
    #[serde(skip)]
    lane_bytes: usize,
    /// How many messages wait in its input lanes.
    #[serde(skip)]
    queued: usize,
    pub has_ended: bool,
    /// Whether it is in the table's queue of members to run.
    pub is_due: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Lane {
    Output(usize),
    Input(usize),
}

impl Lane {
    fn index(self, program: &Program) -> usize {
        match self {
            Self::Output(output) => output,
            Self::Input(input) => program.machine.outputs.len() + input,
        }
    }
}

impl Member {
    pub fn new(program: &Program) -> Self {
        Self {
            replica: Replica::new(program),
            lanes: Vec::new(),
            lane_bytes: 0,
            queued: 0,
            has_ended: false,
            is_due: true,
        }
    }

    pub fn recount(&mut self, program: &Program) {
        self.lane_bytes = self.lanes.iter().flatten().map(Kept::footprint).sum();
        let inputs = self.lanes.iter().skip(Lane::Input(0).index(program));
        let is_message = |kept: &&Kept| matches!(kept, Kept::Message(_));
        self.queued = inputs.flatten().filter(is_message).count();
    }

    pub fn front(&self, program: &Program, lane: Lane) -> Option<Item<'_>> {
        self.lanes.get(lane.index(program))?.front().map(Kept::item)
    }

    /// The replica, and the front of each of its inputs.
    pub fn split<'m>(
        &'m mut self,
        program: &Program,
    ) -> (&'m mut Replica, impl Fn(usize) -> Option<Item<'m>>) {
        let inputs = self
            .lanes
            .get(Lane::Input(0).index(program)..)
            .unwrap_or_default();
        (&mut self.replica, |input| {
            inputs.get(input)?.front().map(Kept::item)
        })
    }

    pub fn push(&mut self, program: &Program, lane: Lane, item: Item<'_>) {
        if self.lanes.is_empty() {
            self.lanes =
                vec![VecDeque::new(); program.machine.outputs.len() + program.machine.inputs.len()];
        }
        self.queued += usize::from(matches!((lane, item), (Lane::Input(_), Item::Message(_))));
        let (kept, lane) = (Kept::new(item), &mut self.lanes[lane.index(program)]);
        self.lane_bytes += kept.footprint();
        if lane.capacity() == 0 {
            lane.reserve_exact(1);
        }
        lane.push_back(kept);
    }

    pub fn pop(&mut self, program: &Program, lane: Lane) -> Option<Kept> {
        let kept = self.lanes.get_mut(lane.index(program))?.pop_front()?;
        self.queued -= usize::from(matches!((lane, &kept), (Lane::Input(_), Kept::Message(_))));
        self.lane_bytes -= kept.footprint();
        if self.lane_bytes == 0 {
            self.lanes = Vec::new();
        }
        Some(kept)
    }

    pub fn is_idle(&self) -> bool {
        self.lanes.is_empty()
    }

    /// Whether it has ended and holds nothing back.
    pub fn is_spent(&self) -> bool {
        self.has_ended && self.lanes.is_empty()
    }

    fn footprint(&self) -> usize {
        let replica = self.replica.stored_bytes()
            + size_of_val(&self.replica.variables[..])
            + size_of_val(&self.replica.last_taken[..]);
        MAP_ENTRY_BYTES
            + size_of::<Self>()
            + replica
            + size_of_val(&self.lanes[..])
            + self.lane_bytes
    }

    /// Whether the two will do the same from here on, so that one can stand for both.
    pub fn is_like(&self, other: &Self) -> bool {
        self.replica.variables == other.replica.variables && self.is_like_but_for_variables(other)
    }

    pub fn is_like_but_for_variables(&self, other: &Self) -> bool {
        self.has_ended == other.has_ended
            && self.lane_bytes == other.lane_bytes
            && self.replica.is_like_but_for_variables(&other.replica)
            && self.lanes == other.lanes
    }
}

/// Totals over the members. A member is taken out while it is changed, and then put back.
#[derive(Clone, Default)]
pub(super) struct Census {
    /// For each output: how many members could still send on it, and how many are held.
    barriers: Vec<(usize, usize)>,
    pub unended: usize,
    pub queued: usize,
    pub footprint: usize,
}

impl Census {
    pub fn new(program: &Program) -> Self {
        Self {
            barriers: vec![(0, 0); program.machine.outputs.len()],
            unended: 0,
            queued: 0,
            footprint: 0,
        }
    }

    pub fn add(&mut self, program: &Program, member: &Member) {
        self.apply(program, member, |total, part| *total += part);
    }

    pub fn remove(&mut self, program: &Program, member: &Member) {
        self.apply(program, member, |total, part| *total -= part);
    }

    fn apply(&mut self, program: &Program, member: &Member, change: impl Fn(&mut usize, usize)) {
        change(&mut self.unended, usize::from(!member.has_ended));
        change(&mut self.queued, member.queued);
        change(&mut self.footprint, member.footprint());
        for (output, (free, held)) in self.barriers.iter_mut().enumerate() {
            if member.front(program, Lane::Output(output)).is_some() {
                change(held, 1);
            } else if !member.has_ended && !member.replica.has_closed(output) {
                change(free, 1);
            }
        }
    }

    /// An output on which all that are left have come to a mark.
    pub fn complete_barrier(&self) -> Option<usize> {
        self.barriers
            .iter()
            .position(|(free, held)| *free == 0 && *held > 0)
    }
}

//! A replica as a table holds it, and the barriers that join the replicas' outputs.
//!
//! A replica's mark holds back its later output on that channel. Once every replica that
//! could still send there is held, the table sends one mark, the shallowest, and lets them go.

use std::collections::VecDeque;

use ak_message::Item;
use smallvec::{SmallVec, smallvec};

use super::program::MachineProgram;
use super::replica::{OwnedItem, Replica};

/// What a replica costs for its key and its share of the table's map.
pub(super) const MAP_ENTRY_BYTES: usize = 64;
/// So many marks ahead, what an input has next can make no difference to any replica yet.
const FAR_AHEAD: u32 = 3;

#[derive(Clone, Debug)]
pub(super) struct Member {
    pub replica: Replica,
    /// For each output what it holds back, a mark first; then for each input what it has
    /// not read yet. It is empty while they all are, since most members have nothing waiting.
    pub queues: Vec<VecDeque<OwnedItem>>,
    queue_bytes: usize,
    /// How many messages wait in its input queues.
    queued: usize,
    /// How many marks wait in the queue of each input. It is empty until one has.
    marks: SmallVec<[u32; 2]>,
    pub has_ended: bool,
    /// Whether it is in the table's queue of members to run.
    pub is_due: bool,
}

/// One of the queues of a member.
#[derive(Clone, Copy)]
pub(super) enum QueueId {
    Output(usize),
    Input(usize),
}

impl QueueId {
    fn index(self, program: &MachineProgram) -> usize {
        match self {
            Self::Output(output) => output,
            Self::Input(input) => program.machine.outputs.len() + input,
        }
    }
}

impl Member {
    pub fn new(program: &MachineProgram) -> Self {
        Self {
            replica: Replica::new(program),
            queues: Vec::new(),
            queue_bytes: 0,
            queued: 0,
            marks: SmallVec::new(),
            has_ended: false,
            is_due: true,
        }
    }

    pub fn front(&self, program: &MachineProgram, queue: QueueId) -> Option<Item<'_>> {
        self.queues
            .get(queue.index(program))?
            .front()
            .map(OwnedItem::item)
    }

    /// The replica, and the front of each of its inputs.
    pub fn split<'m>(
        &'m mut self,
        program: &MachineProgram,
    ) -> (&'m mut Replica, impl Fn(usize) -> Option<Item<'m>>) {
        let inputs = self
            .queues
            .get(QueueId::Input(0).index(program)..)
            .unwrap_or_default();
        (&mut self.replica, |input| {
            inputs.get(input)?.front().map(OwnedItem::item)
        })
    }

    pub fn push(&mut self, program: &MachineProgram, queue: QueueId, item: Item<'_>) {
        if self.queues.is_empty() {
            self.queues =
                vec![VecDeque::new(); program.machine.outputs.len() + program.machine.inputs.len()];
        }
        self.queued += usize::from(matches!(
            (queue, item),
            (QueueId::Input(_), Item::Message(_))
        ));
        if let (QueueId::Input(input), Item::Mark(_)) = (queue, item) {
            self.marks.resize(program.machine.inputs.len(), 0);
            self.marks[input] += 1;
        }
        let (kept, queue) = (OwnedItem::new(item), &mut self.queues[queue.index(program)]);
        self.queue_bytes += kept.footprint();
        if queue.capacity() == 0 {
            queue.reserve_exact(1);
        }
        queue.push_back(kept);
    }

    pub fn pop(&mut self, program: &MachineProgram, queue: QueueId) -> Option<OwnedItem> {
        let kept = self.queues.get_mut(queue.index(program))?.pop_front()?;
        self.queued -= usize::from(matches!(
            (queue, &kept),
            (QueueId::Input(_), OwnedItem::Message(_))
        ));
        if let (QueueId::Input(input), OwnedItem::Mark(_)) = (queue, &kept) {
            self.marks[input] -= 1;
        }
        self.queue_bytes -= kept.footprint();
        if self.queue_bytes == 0 {
            self.queues = Vec::new();
        }
        Some(kept)
    }

    pub fn is_idle(&self) -> bool {
        self.queues.is_empty()
    }

    /// Whether it has ended and holds nothing back.
    pub fn is_spent(&self) -> bool {
        self.has_ended && self.queues.is_empty()
    }

    fn footprint(&self) -> usize {
        let replica = self.replica.stored_bytes()
            + size_of_val(&self.replica.variables[..])
            + size_of_val(&self.replica.last_taken[..]);
        MAP_ENTRY_BYTES
            + size_of::<Self>()
            + replica
            + size_of_val(&self.queues[..])
            + self.queue_bytes
    }

    /// Whether the two will do the same from here on, so that one can stand for both.
    pub fn is_like(&self, other: &Self) -> bool {
        self.replica.variables == other.replica.variables && self.is_like_but_for_variables(other)
    }

    pub fn is_like_but_for_variables(&self, other: &Self) -> bool {
        self.has_ended == other.has_ended
            && self.queue_bytes == other.queue_bytes
            && self.replica.is_like_but_for_variables(&other.replica)
            && self.queues == other.queues
    }
}

/// Totals over the members. A member is taken out while it is changed, and then put back.
#[derive(Clone, Default)]
pub(super) struct Totals {
    /// For each output: how many members could still send on it, and how many are held.
    barriers: Vec<(usize, usize)>,
    /// For each input, how many members have [`FAR_AHEAD`] of its marks waiting.
    far_behind: SmallVec<[usize; 2]>,
    pub unended: usize,
    pub queued: usize,
    pub footprint: usize,
}

impl Totals {
    pub fn new(program: &MachineProgram) -> Self {
        Self {
            barriers: vec![(0, 0); program.machine.outputs.len()],
            far_behind: smallvec![0; program.machine.inputs.len()],
            unended: 0,
            queued: 0,
            footprint: 0,
        }
    }

    pub fn add(&mut self, program: &MachineProgram, member: &Member) {
        self.apply(program, member, |total, part| *total += part);
    }

    pub fn remove(&mut self, program: &MachineProgram, member: &Member) {
        self.apply(program, member, |total, part| *total -= part);
    }

    fn apply(
        &mut self,
        program: &MachineProgram,
        member: &Member,
        change: impl Fn(&mut usize, usize),
    ) {
        change(&mut self.unended, usize::from(!member.has_ended));
        change(&mut self.queued, member.queued);
        change(&mut self.footprint, member.footprint());
        for (far_behind, marks) in self.far_behind.iter_mut().zip(&member.marks) {
            change(
                far_behind,
                usize::from(*marks >= FAR_AHEAD && !member.has_ended),
            );
        }
        for (output, (free, held)) in self.barriers.iter_mut().enumerate() {
            if member.front(program, QueueId::Output(output)).is_some() {
                change(held, 1);
            } else if !member.has_ended && !member.replica.has_closed(output) {
                change(free, 1);
            }
        }
    }

    /// Whether the table has read several lists of an input that no replica has come to.
    pub fn is_far_ahead(&self, input: usize) -> bool {
        self.far_behind[input] == self.unended
    }

    /// An output on which all that are left have come to a mark.
    pub fn complete_barrier(&self) -> Option<usize> {
        self.barriers
            .iter()
            .position(|(free, held)| *free == 0 && *held > 0)
    }
}

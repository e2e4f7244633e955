//! A synch-table: a replica of one machine for each value of its indices.
//!
//! It hands each message to the replica that the message's indices name, and each mark to all.
//! A replica queues its own input, so one that waits holds up no other. The run's memory
//! budget bounds those queues.
//!
//! In lockstep, an input with shorter lists gets ever further ahead, and each mark would be queued
//! at ever more replicas. So the turns of an input that is far ahead are put off, and made up for
//! as soon as it no longer is. The replicas cannot tell.

use ak_message::{Item, Value};
use smallvec::{SmallVec, smallvec};

use super::job::{JobContext, Pause};
use super::program::MachineProgram;
use super::replica::Head;
use super::replicas::{Key, Replicas};
use crate::Fault;

/// A job ends after this many turns, or once the table has grown by this many bytes.
const MOST_TURNS: usize = 16_384;
const MOST_GROWTH: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Table {
    pub replicas: Replicas,
    /// For each input, what the replicas find after their own queue.
    pub ends: Vec<Head<'static>>,
    /// For each input, the inputs that every replica would rather read.
    pub yields_to: Vec<Vec<usize>>,
    pub next_input: usize,
    /// For each input, how many of its turns have been put off.
    pub turns_owed: Vec<u64>,
    /// Whether the last turn was cut short, so that input should come before the next.
    pub owes_input: bool,
}

impl Table {
    pub fn new(program: &MachineProgram) -> Self {
        Self {
            replicas: Replicas::new(program),
            ends: vec![Head::Nothing; program.all_inputs.len()],
            yields_to: preferences(program),
            next_input: 0,
            turns_owed: vec![0; program.all_inputs.len()],
            owes_input: false,
        }
    }

    pub fn run(&mut self, job: &mut JobContext<'_>, budget: usize) -> Result<Pause, Box<Fault>> {
        let most = self.replicas.footprint() + MOST_GROWTH.min(budget);
        for _ in 0..MOST_TURNS {
            if self.replicas.totals.unended == 0 {
                return Ok(Pause::Ended { by_choice: true });
            }
            if let Some(full) = job.outputs.iter().position(|(_, room)| room.is_spent()) {
                return Ok(Pause::Waits {
                    inputs: Vec::new(),
                    outputs: vec![full],
                });
            }
            if self.replicas.footprint() > most || job.produced.is_broken() {
                break;
            }
            if self.owes_input || self.replicas.are_idle() {
                let owed = job
                    .program
                    .machine
                    .is_lockstep
                    .then(|| self.put_off_turns())
                    .flatten();
                match self.choose_input(owed.unwrap_or(self.next_input), job) {
                    Ok(input) => {
                        match owed {
                            Some(_) => self.turns_owed[input] -= 1,
                            None => self.next_input = input + 1,
                        }
                        self.read(input, job);
                    }
                    Err(pause) if self.replicas.are_idle() => return Ok(pause),
                    Err(_) => {}
                }
            }
            self.owes_input = self.replicas.take_turn(&self.ends, job, budget)?;
        }
        Ok(Pause::Unfinished)
    }

    fn is_open(&self, input: usize) -> bool {
        matches!(self.ends[input], Head::Nothing)
    }

    /// Passes the turn on to an input that is needed, unless one is owed a turn. Gives that one.
    fn put_off_turns(&mut self) -> Option<usize> {
        let inputs = self.ends.len();
        let is_needed = |table: &Self, input| {
            table.is_open(input) && !table.replicas.totals.is_far_ahead(input)
        };
        let owed = (0..inputs).find(|it| self.turns_owed[*it] > 0 && is_needed(self, *it));
        if owed.is_none() && (0..inputs).any(|it| is_needed(self, it)) {
            while !is_needed(self, self.next_input % inputs) {
                let input = self.next_input % inputs;
                self.turns_owed[input] += u64::from(self.is_open(input));
                self.next_input = input + 1;
            }
        }
        owed
    }

    /// The inputs take turns from `first`, apart from what `elseon` says. In lockstep none is skipped.
    fn choose_input(&self, first: usize, job: &JobContext<'_>) -> Result<usize, Pause> {
        let is_lockstep = job.program.machine.is_lockstep;
        let is_open = |input: &usize| self.is_open(*input);
        let may_have_item =
            |input: &usize| is_open(input) && !matches!(job.inputs[*input].head(), Head::Nothing);
        let in_turn = (0..self.ends.len()).map(|step| (first + step) % self.ends.len());
        let in_turn = in_turn
            .filter(is_open)
            .take(if is_lockstep { 1 } else { usize::MAX });
        let has_priority =
            |input: &usize| is_lockstep || !self.yields_to[*input].iter().any(may_have_item);
        let inputs: Vec<_> = match in_turn.clone().filter(may_have_item).find(has_priority) {
            Some(input) if !matches!(job.inputs[input].head(), Head::Unknown) => return Ok(input),
            Some(input) if job.inputs[input].is_prompt => vec![input],
            _ => in_turn.collect(),
        };
        Err(if inputs.is_empty() {
            Pause::Ended { by_choice: false }
        } else {
            Pause::Waits {
                inputs,
                outputs: Vec::new(),
            }
        })
    }

    /// Hands the front of `input` to the replicas that it is for.
    fn read(&mut self, input: usize, job: &mut JobContext<'_>) {
        let program = job.program;
        match job.inputs[input].head() {
            Head::Item(Item::Mark(0)) => {
                self.ends[input] = Head::Item(Item::Mark(0));
                return self.replicas.broadcast(program, input, 0);
            }
            Head::Item(Item::Mark(depth)) => self.replicas.broadcast(program, input, depth),
            Head::Item(message @ Item::Message(bytes)) => match key_of(program, bytes) {
                Ok(key) if !program.owns(&key) => {}
                Ok(key) => job.losses.leave_unread(
                    input,
                    self.replicas.deliver(program, key, input, message).into(),
                ),
                Err(reason) => job
                    .produced
                    .report(job.inputs[input].blame(program.identity.refusal(reason))),
            },
            _ => return self.ends[input] = Head::Cut,
        }
        job.inputs[input].advance();
    }
}

pub(super) fn preferences(program: &MachineProgram) -> Vec<Vec<usize>> {
    let inputs = program.all_inputs.iter();
    inputs
        .map(|input| program.always_preferred_to(*input))
        .collect()
}

pub(super) fn key_of(program: &MachineProgram, message: &[u8]) -> Result<Key, String> {
    let indices = &program.machine.indices;
    let mut found: SmallVec<[Option<i128>; 2]> = smallvec![None; indices.len()];
    Value::new(program.encoding, message).for_each_member(|member| {
        if let Some(position) = indices
            .iter()
            .position(|index| *index.name.as_bytes() == *member.name)
        {
            found[position] = member.value.integer();
        }
    });
    let check = |(value, index): (Option<i128>, &ak_lang::machine::Index)| match value {
        Some(value) if (0..index.limit.into()).contains(&value) && value <= i64::MAX.into() => {
            Ok(value as i64)
        }
        Some(value) => Err(format!(
            "its index `{}` is {value}, outside 0 to {}",
            index.name,
            index.limit - 1
        )),
        None => Err(format!(
            "it has no integer field `{}`, which is an index of the table",
            index.name
        )),
    };
    found.into_iter().zip(indices).map(check).collect()
}

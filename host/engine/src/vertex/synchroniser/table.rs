//! A synch-table: a replica of one machine for each value of its indices.
//!
//! It hands each message to the replica that the message's indices name, and each mark to all.
//! A replica queues its own input, so one that waits holds up no other. The run's memory
//! budget bounds those queues.

use ak_message::{Item, Value};
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::job::{Desk, Pause};
use super::program::Program;
use super::replica::Head;
use super::replicas::{Key, Replicas};
use crate::Fault;

/// A job ends after this many turns, or once the table has grown by this many bytes.
const MOST_TURNS: usize = 16_384;
const MOST_GROWTH: usize = 1 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Table {
    pub replicas: Replicas,
    /// For each input, what the replicas find after their own queue.
    #[serde(with = "saved_ends")]
    ends: Vec<Head<'static>>,
    /// For each input, those that every replica would rather read.
    #[serde(skip)]
    yields_to: Vec<Vec<usize>>,
    next_input: usize,
    /// Whether the last turn was cut short, so that input should come before the next.
    owes_input: bool,
}

impl Table {
    pub fn new(program: &Program) -> Self {
        Self {
            replicas: Replicas::new(program),
            ends: vec![Head::Nothing; program.all_inputs.len()],
            yields_to: preferences(program),
            next_input: 0,
            owes_input: false,
        }
    }

    pub fn recount(&mut self, program: &Program) {
        self.yields_to = preferences(program);
        self.replicas.recount(program);
    }

    pub fn run(&mut self, desk: &mut Desk<'_>, budget: usize) -> Result<Pause, Box<Fault>> {
        let most = self.replicas.footprint() + MOST_GROWTH.min(budget);
        for _ in 0..MOST_TURNS {
            if self.replicas.census.unended == 0 {
                return Ok(Pause::Ended { by_choice: true });
            }
            if let Some(full) = desk.outputs.iter().position(|(_, room)| room.is_spent()) {
                return Ok(Pause::Waits {
                    inputs: Vec::new(),
                    outputs: vec![full],
                });
            }
            if self.replicas.footprint() > most || desk.made.is_broken() {
                break;
            }
            if self.owes_input || self.replicas.are_idle() {
                match self.choose_input(desk) {
                    Ok(input) => self.read(input, desk),
                    Err(pause) if self.replicas.are_idle() => return Ok(pause),
                    Err(_) => {}
                }
            }
            self.owes_input = self.replicas.take_turn(&self.ends, desk, budget)?;
        }
        Ok(Pause::Unfinished)
    }

    /// The inputs take turns, apart from what `elseon` says. In lockstep none is skipped.
    fn choose_input(&self, desk: &Desk<'_>) -> Result<usize, Pause> {
        let is_lockstep = desk.program.machine.is_lockstep;
        let is_open = |input: &usize| matches!(self.ends[*input], Head::Nothing);
        let may_have_item =
            |input: &usize| is_open(input) && !matches!(desk.inputs[*input].head(), Head::Nothing);
        let in_turn = (0..self.ends.len()).map(|step| (self.next_input + step) % self.ends.len());
        let in_turn = in_turn
            .filter(is_open)
            .take(if is_lockstep { 1 } else { usize::MAX });
        let has_priority =
            |input: &usize| is_lockstep || !self.yields_to[*input].iter().any(may_have_item);
        let inputs: Vec<_> = match in_turn.clone().filter(may_have_item).find(has_priority) {
            Some(input) if !matches!(desk.inputs[input].head(), Head::Unknown) => return Ok(input),
            Some(input) if desk.inputs[input].is_prompt => vec![input],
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
    fn read(&mut self, input: usize, desk: &mut Desk<'_>) {
        let program = desk.program;
        self.next_input = input + 1;
        match desk.inputs[input].head() {
            Head::Item(Item::Mark(0)) => {
                self.ends[input] = Head::Item(Item::Mark(0));
                return self.replicas.broadcast(program, input, 0);
            }
            Head::Item(Item::Mark(depth)) => self.replicas.broadcast(program, input, depth),
            Head::Item(message @ Item::Message(bytes)) => match key_of(program, bytes) {
                Ok(key) if !program.owns(&key) => {}
                Ok(key) => desk.tally.leave_unread(
                    input,
                    self.replicas.deliver(program, key, input, message).into(),
                ),
                Err(reason) => desk
                    .made
                    .report(desk.inputs[input].blame(program.identity.refusal(reason))),
            },
            _ => return self.ends[input] = Head::Cut,
        }
        desk.inputs[input].advance();
    }
}

fn preferences(program: &Program) -> Vec<Vec<usize>> {
    let inputs = program.all_inputs.iter();
    inputs
        .map(|input| program.always_preferred_to(*input))
        .collect()
}

mod saved_ends {
    use serde::{Deserializer, Serializer};

    use super::*;

    #[derive(Serialize, Deserialize)]
    enum End {
        Open,
        Closed,
        Cut,
    }

    pub fn serialize<S: Serializer>(ends: &[Head<'_>], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(ends.iter().map(|end| match end {
            Head::Item(_) => End::Closed,
            Head::Cut => End::Cut,
            Head::Nothing | Head::Unknown => End::Open,
        }))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Head<'static>>, D::Error> {
        let head = |end| match end {
            End::Open => Head::Nothing,
            End::Closed => Head::Item(Item::Mark(0)),
            End::Cut => Head::Cut,
        };
        Ok(Vec::deserialize(from)?.into_iter().map(head).collect())
    }
}

pub(super) fn key_of(program: &Program, message: &[u8]) -> Result<Key, String> {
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

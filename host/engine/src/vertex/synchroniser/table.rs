//! A synch-table: a replica of one machine for each value of its indices.
//!
//! Only replicas that differ from an untouched one exist. The others share one state, which
//! sees every mark as they would. A replica that becomes like it again is freed, so memory and
//! the cost of a mark follow the active replicas, not the limits.
//!
//! Each replica queues its own input, so one that waits holds up no other. The run's memory
//! budget bounds those queues.

use std::collections::{BTreeMap, VecDeque};

use ak_lang::machine::MOST_DISTINCT_REPLICAS;
use ak_message::{Item, Value};
use smallvec::{SmallVec, smallvec};

use super::barrier::{Census, Lane, MAP_ENTRY_BYTES, Member};
use super::job::{Desk, Pause, send};
use super::program::Program;
use super::replica::{Halt, Head};
use super::turn::run_member;
use crate::Fault;

/// A replica's indices. The untouched ones have the empty key, which sorts first.
type Key = SmallVec<[i64; 2]>;

/// A job ends after this many turns, or once the table has grown by this many bytes.
const MOST_TURNS: usize = 16_384;
const MOST_GROWTH: usize = 1 << 20;

pub(super) struct Table {
    members: BTreeMap<Key, Box<Member>>,
    /// The replicas that have ended and sent everything, with their last states. Marks skip them.
    retired: BTreeMap<Key, usize>,
    /// How many replicas there are in all.
    size: u128,
    due: VecDeque<Key>,
    census: Census,
    /// For each input, what the replicas find after their own queue.
    ends: Vec<Head<'static>>,
    next_input: usize,
    /// Whether the last turn was cut short, so that input should come before the next.
    owes_input: bool,
}

impl Table {
    pub fn new(program: &Program) -> Self {
        let mut table = Self {
            members: BTreeMap::new(),
            retired: BTreeMap::new(),
            size: program
                .machine
                .indices
                .iter()
                .fold(1, |size, index| size.saturating_mul(index.limit.into())),
            due: VecDeque::from([Key::new()]),
            census: Census::new(program),
            ends: vec![Head::Nothing; program.machine.inputs.len()],
            next_input: 0,
            owes_input: false,
        };
        let untouched = Member::new(program);
        table.census.add(program, &untouched);
        table.members.insert(Key::new(), Box::new(untouched));
        table
    }

    pub fn footprint(&self) -> usize {
        self.census.footprint + self.retired.len() * MAP_ENTRY_BYTES
    }

    /// Whether every replica has ended in a state that drops the rest of `input`.
    pub fn drops(&self, program: &Program, input: usize) -> bool {
        let states = self
            .members
            .values()
            .map(|member| &member.replica.state)
            .chain(self.retired.values());
        states.into_iter().all(|state| program.drops(*state, input))
    }

    pub fn run(&mut self, desk: &mut Desk<'_>, budget: usize) -> Result<Pause, Box<Fault>> {
        let most = self.footprint() + MOST_GROWTH.min(budget);
        for _ in 0..MOST_TURNS {
            if self.census.unended == 0 {
                return Ok(Pause::Ended { by_choice: true });
            }
            let full =
                || (0..desk.outputs.len()).filter(|output| desk.outputs[*output].1.is_spent());
            if let Some(output) = full().next() {
                return Ok(Pause::Waits {
                    inputs: Vec::new(),
                    outputs: vec![output],
                });
            }
            if self.footprint() > most || desk.made.is_broken() {
                break;
            }
            if (std::mem::take(&mut self.owes_input) || self.due.is_empty())
                && !self.read(desk)
                && self.due.is_empty()
            {
                let inputs: Vec<_> = self.inputs_in_turn(desk.program).collect();
                let has_ended = inputs.is_empty();
                return Ok(if has_ended {
                    Pause::Ended { by_choice: false }
                } else {
                    Pause::Waits {
                        inputs,
                        outputs: Vec::new(),
                    }
                });
            }
            if let Some(key) = self.due.pop_front() {
                self.take_turn(key, desk, budget)?;
            }
            while let Some(output) = self.census.complete_barrier() {
                self.release(output, desk);
            }
        }
        Ok(Pause::Unfinished)
    }

    /// The inputs that may be read next, in order.
    fn inputs_in_turn(&self, program: &Program) -> impl Iterator<Item = usize> {
        let inputs = (0..self.ends.len()).map(|step| (self.next_input + step) % self.ends.len());
        let open = inputs.filter(|input| matches!(self.ends[*input], Head::Nothing));
        open.take(if program.machine.is_lockstep {
            1
        } else {
            usize::MAX
        })
    }

    /// Hands one item to the replicas that it is for. Returns whether there was one.
    fn read(&mut self, desk: &mut Desk<'_>) -> bool {
        let program = desk.program;
        let has_news =
            |input: &usize| matches!(desk.inputs[*input].head(), Head::Item(_) | Head::Cut);
        let Some(input) = self.inputs_in_turn(program).find(has_news) else {
            return false;
        };
        self.next_input = input + 1;
        match desk.inputs[input].head() {
            Head::Item(Item::Mark(0)) => {
                self.ends[input] = Head::Item(Item::Mark(0));
                self.broadcast(program, |_| {});
                return true;
            }
            Head::Item(mark @ Item::Mark(_)) => self.broadcast(program, |member| {
                member.push(program, Lane::Input(input), mark)
            }),
            Head::Item(message @ Item::Message(bytes)) => match key_of(program, bytes) {
                Ok(key) if let Some(state) = self.retired.get(&key) => {
                    desk.tally
                        .leave_unread(input, u64::from(!program.drops(*state, input)));
                }
                Ok(key) => self.deliver(program, key, input, message),
                Err(reason) => desk
                    .made
                    .report(desk.inputs[input].blame(program.identity.refusal(reason))),
            },
            _ => {
                self.ends[input] = Head::Cut;
                return true;
            }
        }
        desk.inputs[input].advance();
        true
    }

    fn broadcast(&mut self, program: &Program, change: impl Fn(&mut Member)) {
        for (key, member) in self
            .members
            .iter_mut()
            .filter(|(_, member)| !member.has_ended)
        {
            self.census.remove(program, member);
            change(member);
            self.census.add(program, member);
            self.due
                .extend((!std::mem::replace(&mut member.is_due, true)).then(|| key.clone()));
        }
    }

    fn deliver(&mut self, program: &Program, key: Key, input: usize, message: Item<'_>) {
        let member = match self.members.get_mut(&key) {
            Some(member) => {
                self.census.remove(program, member);
                member
            }
            None => {
                let untouched = self
                    .untouched()
                    .expect("a replica that does not exist is untouched");
                let copy = Box::new(untouched.copy(false));
                self.members.entry(key.clone()).or_insert(copy)
            }
        };
        member.push(program, Lane::Input(input), message);
        self.census.add(program, member);
        self.due
            .extend((!std::mem::replace(&mut member.is_due, true)).then_some(key));
    }

    fn untouched(&self) -> Option<&Member> {
        self.members
            .first_key_value()
            .filter(|(key, _)| key.is_empty())
            .map(|(_, member)| &**member)
    }

    fn take_turn(
        &mut self,
        key: Key,
        desk: &mut Desk<'_>,
        budget: usize,
    ) -> Result<(), Box<Fault>> {
        let program = desk.program;
        let Some(member) = self.members.get_mut(&key) else {
            return Ok(());
        };
        self.census.remove(program, member);
        let went_on = run_member(member, &key, &self.ends, desk);
        member.is_due = matches!(went_on, Ok(true));
        self.census.add(program, member);
        match went_on {
            Ok(true) => {
                self.owes_input = true;
                self.due.push_back(key.clone());
            }
            Ok(false) => {}
            Err(Halt::Failed(fault)) => return Err(fault),
            Err(Halt::NeedsIndex) => self.make_all(program, budget)?,
        }
        self.tidy(program, &key);
        if self.untouched().is_some()
            && (self.members.len() + self.retired.len()) as u128 > self.size
        {
            self.remove(program, &Key::new());
        }
        Ok(())
    }

    /// Frees a replica that is as good as untouched, and retires one that has nothing left to do.
    fn tidy(&mut self, program: &Program, key: &Key) {
        let Some(member) = self
            .members
            .get(key)
            .filter(|member| !key.is_empty() && !member.is_due)
        else {
            return;
        };
        if self
            .untouched()
            .is_some_and(|untouched| member.is_like(untouched))
        {
            self.remove(program, key);
        } else if member.is_spent() {
            self.retired.insert(key.clone(), member.replica.state);
            self.remove(program, key);
        }
    }

    fn remove(&mut self, program: &Program, key: &Key) {
        if let Some(member) = self.members.remove(key) {
            self.census.remove(program, &member);
        }
    }

    /// Gives each untouched replica a state of its own, since they are about to differ.
    fn make_all(&mut self, program: &Program, budget: usize) -> Result<(), Box<Fault>> {
        let untouched = self
            .untouched()
            .expect("only untouched replicas lack indices")
            .copy(true);
        if self.size > MOST_DISTINCT_REPLICAS.into() {
            let reason = format!(
                "its untouched replicas would send data or read their index, and it has over {MOST_DISTINCT_REPLICAS}; \
                 guard that transition with a state variable that a message sets"
            );
            return Err(Box::new(program.identity.fault("is too large", reason)));
        }
        let mut key: Key = smallvec![0; program.machine.indices.len()];
        for _ in 0..self.size {
            if self.footprint() > budget {
                let reason = format!(
                    "each of its {} replicas needs a state of its own; --budget raises that",
                    self.size
                );
                return Err(Box::new(
                    program
                        .identity
                        .fault("has grown past the run's memory budget", reason),
                ));
            }
            if !self.members.contains_key(&key) && !self.retired.contains_key(&key) {
                self.census.add(program, &untouched);
                self.due.push_back(key.clone());
                self.members
                    .insert(key.clone(), Box::new(untouched.clone()));
            }
            for (value, index) in key.iter_mut().zip(&program.machine.indices).rev() {
                *value = (*value + 1) % index.limit as i64;
                if *value > 0 {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Sends the barrier's mark, and what each replica held back up to its next one.
    fn release(&mut self, output: usize, desk: &mut Desk<'_>) {
        let (program, lane) = (desk.program, Lane::Output(output));
        let marks =
            self.members
                .iter()
                .filter_map(|(key, member)| match member.front(program, lane)? {
                    Item::Mark(depth) => Some((depth, key.clone())),
                    Item::Message(_) => unreachable!("a mark is what holds output back"),
                });
        let (depths, keys): (Vec<_>, Vec<_>) = marks.unzip();
        send(
            &mut desk.outputs[output],
            Item::Mark(depths.into_iter().min().expect("some replica is held")),
        );
        for key in keys {
            let member = self
                .members
                .get_mut(&key)
                .expect("it was there a moment ago");
            self.census.remove(program, member);
            member.pop(program, lane);
            while let Some(message @ Item::Message(_)) = member.front(program, lane) {
                send(&mut desk.outputs[output], message);
                member.pop(program, lane);
            }
            self.census.add(program, member);
            self.tidy(program, &key);
        }
    }
}

fn key_of(program: &Program, message: &[u8]) -> Result<Key, String> {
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

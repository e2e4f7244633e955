//! The replicas of a table, kept sparsely.
//!
//! Only replicas that differ from an untouched one exist. The others share one state, which
//! sees every mark as they would, and a replica that becomes like it again is freed. One that
//! differs only in its state variables is *dormant*: the shared state stands in for it too,
//! for as long as marks are dealt with without those. So a mark costs time only for the
//! replicas that do something of their own with it.

use std::collections::{BTreeMap, VecDeque};

use ak_lang::machine::MOST_DISTINCT_REPLICAS;
use ak_message::Item;
use smallvec::{SmallVec, smallvec};

use super::barrier::{MAP_ENTRY_BYTES, Member, QueueId, Totals};
use super::job::{JobContext, send};
use super::program::MachineProgram;
use super::replica::{Halt, Head, Variables};
use super::turn::run_member;
use crate::Fault;

/// A replica's indices. The untouched ones have the empty key, which sorts first.
pub(super) type Key = SmallVec<[i64; 2]>;

#[derive(Clone)]
pub(super) struct Replicas {
    pub members: BTreeMap<Key, Box<Member>>,
    pub dormant: BTreeMap<Key, Variables>,
    /// Whether a mark has needed the state variables, which the next one probably will too.
    pub marks_need_variables: bool,
    /// The replicas that have ended and sent everything, with their last states.
    pub retired: BTreeMap<Key, usize>,
    /// How many there are in all, as far as that can matter.
    pub size: u64,
    /// The members that may have something to do.
    pub due: VecDeque<Key>,
    pub totals: Totals,
}

impl Replicas {
    pub fn new(program: &MachineProgram) -> Self {
        let limits = program.machine.indices.iter().map(|index| index.limit);
        let mut replicas = Self {
            members: BTreeMap::new(),
            dormant: BTreeMap::new(),
            marks_need_variables: false,
            retired: BTreeMap::new(),
            size: limits.fold(1, u64::saturating_mul),
            due: VecDeque::new(),
            totals: Totals::new(program),
        };
        replicas.add_due(program, Key::new(), Member::new(program));
        replicas
    }

    pub fn footprint(&self) -> usize {
        let variables = self
            .dormant
            .values()
            .next()
            .map_or(0, |variables| size_of_val(&variables[..]));
        self.totals.footprint
            + self.dormant.len() * (MAP_ENTRY_BYTES + variables)
            + self.retired.len() * MAP_ENTRY_BYTES
    }

    pub fn are_idle(&self) -> bool {
        self.due.is_empty()
    }

    /// Whether all of them are in `start` with their initial values, and have nothing queued.
    pub fn are_as_new(&self, program: &MachineProgram) -> bool {
        let is_as_new = |member: &Member| member.is_idle() && member.replica.is_as_new(program);
        self.dormant.is_empty()
            && self.retired.is_empty()
            && self.members.values().all(|member| is_as_new(member))
    }

    /// Whether every replica has ended in a state that drops the rest of `input`.
    pub fn drops(&self, program: &MachineProgram, input: usize) -> bool {
        let states = self
            .members
            .values()
            .map(|member| &member.replica.state)
            .chain(self.retired.values());
        states.into_iter().all(|state| program.drops(*state, input))
    }

    /// Hands a mark to every replica. `@0` is not queued, since it stays at the end of the input.
    pub fn broadcast(&mut self, program: &MachineProgram, input: usize, depth: u32) {
        self.put_to_sleep(program);
        for (key, member) in self
            .members
            .iter_mut()
            .filter(|(_, member)| !member.has_ended)
        {
            if depth > 0 {
                self.totals.remove(program, member);
                member.push(program, QueueId::Input(input), Item::Mark(depth));
                self.totals.add(program, member);
            }
            self.due
                .extend((!std::mem::replace(&mut member.is_due, true)).then(|| key.clone()));
        }
    }

    fn put_to_sleep(&mut self, program: &MachineProgram) {
        let Some(untouched) = self
            .untouched()
            .filter(|_| !self.marks_need_variables)
            .cloned()
        else {
            return;
        };
        let is_idle = |key: &Key, member: &mut Box<Member>| {
            !key.is_empty() && !member.is_due && member.is_like_but_for_variables(&untouched)
        };
        for (key, member) in self.members.extract_if(.., is_idle) {
            self.totals.remove(program, &member);
            self.dormant.insert(key, member.replica.variables);
        }
    }

    fn wake_all(&mut self, program: &MachineProgram) {
        self.marks_need_variables = true;
        for (key, variables) in std::mem::take(&mut self.dormant) {
            self.add_due(program, key, self.copy_untouched(Some(variables)));
        }
    }

    /// Returns whether the message is lost without the program saying so, since its replica has ended.
    pub fn deliver(
        &mut self,
        program: &MachineProgram,
        key: Key,
        input: usize,
        message: Item<'_>,
    ) -> bool {
        if let Some(member) = self.members.get_mut(&key) {
            self.totals.remove(program, member);
            member.push(program, QueueId::Input(input), message);
            self.totals.add(program, member);
            self.due
                .extend((!std::mem::replace(&mut member.is_due, true)).then_some(key));
        } else if let Some(state) = self.retired.get(&key) {
            return !program.drops(*state, input);
        } else {
            let variables = self.dormant.remove(&key);
            let mut member = self.copy_untouched(variables);
            member.push(program, QueueId::Input(input), message);
            self.add_due(program, key, member);
        }
        false
    }

    fn untouched(&self) -> Option<&Member> {
        self.members
            .first_key_value()
            .filter(|(key, _)| key.is_empty())
            .map(|(_, member)| &**member)
    }

    fn copy_untouched(&self, variables: Option<Variables>) -> Member {
        let mut member = self
            .untouched()
            .expect("it stands for every replica that is not a member")
            .clone();
        if let Some(variables) = variables {
            member.replica.variables = variables;
        }
        member
    }

    fn add_due(&mut self, program: &MachineProgram, key: Key, mut member: Member) {
        member.is_due = true;
        self.totals.add(program, &member);
        self.due.push_back(key.clone());
        self.members.insert(key, Box::new(member));
    }

    /// Gives the next member that is due a turn. Returns whether that was cut short.
    pub fn take_turn(
        &mut self,
        ends: &[Head<'static>],
        job: &mut JobContext<'_>,
        budget: usize,
    ) -> Result<bool, Box<Fault>> {
        let program = job.program;
        let Some(key) = self.due.pop_front() else {
            return Ok(false);
        };
        let Some(member) = self.members.get_mut(&key) else {
            return Ok(false);
        };
        self.totals.remove(program, member);
        let went_on = run_member(
            member,
            &key,
            key.is_empty() && !self.dormant.is_empty(),
            ends,
            job,
        );
        let was_cut_short = matches!(went_on, Ok(true));
        member.is_due = was_cut_short || matches!(went_on, Err(Halt::NeedsVariables));
        self.totals.add(program, member);
        match went_on {
            Ok(true) => self.due.push_back(key.clone()),
            Ok(false) => {}
            Err(Halt::Failed(fault)) => return Err(fault),
            Err(Halt::NeedsIndex) => self.make_all(program, budget)?,
            Err(Halt::NeedsVariables) => {
                self.due.push_front(key.clone());
                self.wake_all(program);
            }
        }
        self.tidy(program, &key);
        if self.untouched().is_some()
            && (self.members.len() + self.retired.len()) as u64 > self.size
        {
            self.remove(program, &Key::new());
        }
        while let Some(output) = self.totals.complete_barrier() {
            self.release(output, job);
        }
        Ok(was_cut_short)
    }

    /// Frees a replica that is as good as untouched, and retires one that has nothing left to do.
    fn tidy(&mut self, program: &MachineProgram, key: &Key) {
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

    fn remove(&mut self, program: &MachineProgram, key: &Key) {
        if let Some(member) = self.members.remove(key) {
            self.totals.remove(program, &member);
        }
    }

    /// Gives each untouched replica a state of its own, since they are about to differ.
    fn make_all(&mut self, program: &MachineProgram, budget: usize) -> Result<(), Box<Fault>> {
        if self.size > MOST_DISTINCT_REPLICAS {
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
            if !program.owns(&key) {
                self.size -= 1;
            } else if !self.members.contains_key(&key) && !self.retired.contains_key(&key) {
                self.add_due(program, key.clone(), self.copy_untouched(None));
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
    fn release(&mut self, output: usize, job: &mut JobContext<'_>) {
        let (program, queue) = (job.program, QueueId::Output(output));
        let marks =
            self.members
                .iter()
                .filter_map(|(key, member)| match member.front(program, queue)? {
                    Item::Mark(depth) => Some((depth, key.clone())),
                    Item::Message(_) => unreachable!("a mark is what holds output back"),
                });
        let (depths, keys): (Vec<_>, Vec<_>) = marks.unzip();
        send(
            &mut job.outputs[output],
            Item::Mark(depths.into_iter().min().expect("some replica is held")),
        );
        for key in keys {
            let member = self
                .members
                .get_mut(&key)
                .expect("it was there a moment ago");
            self.totals.remove(program, member);
            member.pop(program, queue);
            while let Some(message @ Item::Message(_)) = member.front(program, queue) {
                send(&mut job.outputs[output], message);
                member.pop(program, queue);
            }
            self.totals.add(program, member);
            self.tidy(program, &key);
        }
    }
}

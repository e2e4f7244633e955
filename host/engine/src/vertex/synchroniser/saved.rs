//! A synchroniser or table, to and from its record.

use std::collections::{BTreeMap, VecDeque};

use ak_message::Item;

use super::Synchroniser;
use super::barrier::{Member, QueueId, Totals};
use super::job::{Core, Pause};
use super::leftovers::Leftovers;
use super::program::MachineProgram;
use super::replica::{Head, OwnedItem, Replica, Stored};
use super::replicas::{Key, Replicas};
use super::table::{Table, preferences};
use crate::ports::{Losses, deadline_in, time_left};
use crate::records::{self, Mismatch, ensure};
use crate::vertex::Produced;

impl Synchroniser {
    pub(super) fn record(&self) -> records::Synchroniser {
        records::Synchroniser {
            core: match self.core.as_ref().expect("no job is running") {
                Core::Plain(replica) => records::Core::Plain(save_machine(replica)),
                Core::Table(table) => records::Core::Table(Box::new(save_table(table))),
            },
            ended: match self.pause {
                Pause::Ended { by_choice: true } => Some(records::Ended::ByChoice),
                Pause::Ended { by_choice: false } => Some(records::Ended::ByInputs),
                // The first job after a resumption finds out again what it waits for.
                Pause::Unfinished | Pause::Waits { .. } => None,
            },
            produced: self.produced.save(),
            losses: self.losses.save(),
            leftovers: self.leftovers.as_ref().map(|leftovers| records::Leftovers {
                inputs: leftovers.inputs.clone(),
                time_left: time_left(leftovers.deadline),
            }),
        }
    }

    pub(super) fn restore_record(&mut self, record: records::Synchroniser) -> Result<(), Mismatch> {
        let program = &*self.program;
        let (inputs, outputs) = (program.machine.inputs.len(), program.machine.outputs.len());
        let core = match (record.core, program.machine.indices.is_empty()) {
            (records::Core::Plain(machine), true) => {
                Core::Plain(restore_machine(machine, program)?)
            }
            (records::Core::Table(table), false) => {
                Core::Table(Box::new(restore_table(*table, program)?))
            }
            _ => return Err(Mismatch::of_program()),
        };
        (self.footprint, self.core) = (core.footprint(), Some(core));
        self.pause = record
            .ended
            .map_or(Pause::Unfinished, |ended| Pause::Ended {
                by_choice: matches!(ended, records::Ended::ByChoice),
            });
        self.produced = Produced::restore(record.produced, outputs, false)?;
        self.losses = Losses::restore(record.losses, inputs)?;
        if let Some(leftovers) = record.leftovers {
            ensure(leftovers.inputs.iter().all(|input| *input < inputs))?;
            self.leftovers = Some(Leftovers {
                inputs: leftovers.inputs,
                deadline: deadline_in(leftovers.time_left),
            });
        }
        Ok(())
    }
}

fn save_item(item: &OwnedItem) -> records::Item {
    match item {
        OwnedItem::Message(message) => records::Item::Message(message.clone()),
        OwnedItem::Mark(depth) => records::Item::Mark(*depth),
    }
}

fn restore_item(record: records::Item, program: &MachineProgram) -> Result<OwnedItem, Mismatch> {
    match record {
        records::Item::Message(message) => {
            records::check_message(&message, program.encoding).map(|()| OwnedItem::Message(message))
        }
        records::Item::Mark(depth) => Ok(OwnedItem::Mark(depth)),
    }
}

fn save_machine(replica: &Replica) -> records::Machine {
    let save = |stored: &Stored| records::Stored {
        item: save_item(&stored.kept),
        unread_from: stored.unread_from,
    };
    records::Machine {
        state: replica.state,
        variables: replica.variables.clone(),
        stores: replica
            .stores
            .iter()
            .map(|it| it.as_ref().map(save))
            .collect(),
        closed: replica.closed.clone(),
        last_taken: replica.last_taken.clone(),
        takes_turns: replica.takes_turns,
    }
}

fn restore_machine(
    record: records::Machine,
    program: &MachineProgram,
) -> Result<Replica, Mismatch> {
    let machine = &program.machine;
    let fits = record.state < machine.states.len()
        && record.variables.len() == machine.variables.len()
        && record.stores.len() == machine.stores.len()
        && record.closed.len() == machine.outputs.len() + machine.inputs.len()
        && [0, program.turns + 1].contains(&record.last_taken.len());
    if !fits {
        return Err(Mismatch::of_program());
    }
    let restore = |stored: records::Stored| {
        ensure(
            stored
                .unread_from
                .is_none_or(|input| (input as usize) < machine.inputs.len()),
        )?;
        Ok(Stored {
            kept: restore_item(stored.item, program)?,
            unread_from: stored.unread_from,
        })
    };
    let stores = record
        .stores
        .into_iter()
        .map(|it| it.map(restore).transpose());
    Ok(Replica {
        state: record.state,
        variables: record.variables,
        stores: stores.collect::<Result<_, Mismatch>>()?,
        closed: record.closed,
        last_taken: record.last_taken,
        takes_turns: record.takes_turns,
    })
}

fn save_table(table: &Table) -> records::Table {
    let replicas = &table.replicas;
    let save_queue = |queue: &VecDeque<OwnedItem>| queue.iter().map(save_item).collect();
    let members = replicas
        .members
        .iter()
        .map(|(key, member)| records::Member {
            indices: key.clone(),
            machine: save_machine(&member.replica),
            queues: member.queues.iter().map(save_queue).collect(),
            has_ended: member.has_ended,
        });
    let ends = table.ends.iter().map(|end| match end {
        Head::Item(_) => records::TableEnd::Closed,
        Head::Cut => records::TableEnd::Cut,
        Head::Nothing | Head::Unknown => records::TableEnd::Open,
    });
    records::Table {
        members: members.collect(),
        dormant: replicas.dormant.clone().into_iter().collect(),
        retired: replicas.retired.clone().into_iter().collect(),
        due: replicas.due.iter().cloned().collect(),
        size: replicas.size,
        marks_need_variables: replicas.marks_need_variables,
        ends: ends.collect(),
        next_input: table.next_input,
        turns_owed: table.turns_owed.clone(),
        owes_input: table.owes_input,
    }
}

fn restore_table(record: records::Table, program: &MachineProgram) -> Result<Table, Mismatch> {
    let inputs = program.machine.inputs.len();
    ensure(record.ends.len() == inputs && record.next_input <= inputs)?;
    let members = record
        .members
        .into_iter()
        .map(|member| restore_member(member, program));
    let mut replicas = Replicas {
        members: members.collect::<Result<BTreeMap<_, _>, _>>()?,
        dormant: record.dormant.into_iter().collect(),
        marks_need_variables: record.marks_need_variables,
        retired: record.retired.into_iter().collect(),
        size: record.size,
        due: record.due.into(),
        totals: Totals::new(program),
    };
    for key in &replicas.due {
        if let Some(member) = replicas.members.get_mut(key) {
            member.is_due = true;
        }
    }
    for member in replicas.members.values() {
        replicas.totals.add(program, member);
    }
    ensure(are_sound(&replicas, program))?;
    let ends = record.ends.into_iter().map(|end| match end {
        records::TableEnd::Open => Head::Nothing,
        records::TableEnd::Closed => Head::Item(Item::Mark(0)),
        records::TableEnd::Cut => Head::Cut,
    });
    Ok(Table {
        replicas,
        ends: ends.collect(),
        yields_to: preferences(program),
        next_input: record.next_input,
        turns_owed: (record
            .turns_owed
            .into_iter()
            .chain(std::iter::repeat(0))
            .take(inputs))
        .collect(),
        owes_input: record.owes_input,
    })
}

fn restore_member(
    record: records::Member,
    program: &MachineProgram,
) -> Result<(Key, Box<Member>), Mismatch> {
    let outputs = program.machine.outputs.len();
    ensure([0, outputs + program.machine.inputs.len()].contains(&record.queues.len()))?;
    let mut member = Member::new(program);
    member.replica = restore_machine(record.machine, program)?;
    (member.has_ended, member.is_due) = (record.has_ended, false);
    for (index, items) in record.queues.into_iter().enumerate() {
        let queue = index
            .checked_sub(outputs)
            .map_or(QueueId::Output(index), QueueId::Input);
        // Only a mark holds output back.
        ensure(index >= outputs || !matches!(items.first(), Some(records::Item::Message(_))))?;
        for item in items {
            ensure(!matches!(item, records::Item::Mark(0)))?;
            member.push(program, queue, restore_item(item, program)?.item());
        }
    }
    Ok((record.indices, Box::new(member)))
}

/// True if every replica of the table is found in exactly one place.
fn are_sound(replicas: &Replicas, program: &MachineProgram) -> bool {
    let Replicas {
        members,
        dormant,
        retired,
        size,
        ..
    } = replicas;
    let (machine, limits) = (
        &program.machine,
        program.machine.indices.iter().map(|index| index.limit),
    );
    let is_key = |key: &Key| {
        let is_below =
            |(index, limit): (&i64, u64)| u64::try_from(*index).is_ok_and(|index| index < limit);
        key.len() == limits.len() && key.iter().zip(limits.clone()).all(is_below)
    };
    let all = limits.clone().fold(1, u64::saturating_mul);
    let has_untouched = members.contains_key(&Key::new());
    (*size == all || *size < all && program.partition.is_some())
        && (has_untouched || dormant.is_empty() && (members.len() + retired.len()) as u64 >= *size)
        && members.keys().all(|key| key.is_empty() || is_key(key))
        && dormant.iter().all(|(key, variables)| {
            is_key(key) && !members.contains_key(key) && variables.len() == machine.variables.len()
        })
        && retired.iter().all(|(key, state)| {
            is_key(key) && !members.contains_key(key) && *state < machine.states.len()
        })
}

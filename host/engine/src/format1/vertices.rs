//! Converts the state of each kind of vertex, field by field.

use std::time::Duration;

use super::Migration;
use super::layout::{self, Links};
use crate::plan::Part;
use crate::records::{self, Mismatch, State};

impl Migration<'_> {
    pub(super) fn state(
        &mut self,
        old: layout::Vertex,
        part: &Part,
        links: &mut Links,
    ) -> Result<State, Mismatch> {
        let state = match old {
            layout::Vertex::Input { staged, end: old } => {
                let end = old.map(end);
                return Ok(State::new(records::Input { staged, end }));
            }
            layout::Vertex::Output => return Ok(State::new(records::Output {})),
            layout::Vertex::Merge { next } => return Ok(State::new(records::Merge { next })),
            layout::Vertex::Joint { .. } => return Err(Mismatch::damaged()),
            layout::Vertex::Copy(_, state) => *state,
        };
        Ok(match state {
            layout::State::Productor {
                order,
                after_message,
            } => State::new(records::Productor {
                slots: slots(order, |work| {
                    work.map(productor_work).ok_or_else(Mismatch::damaged)
                })?,
                after_message,
            }),
            layout::State::Reductor(old) => State::new(records::Reductor {
                slots: slots(old.order, |work| Ok(reductor_work(work)))?,
                intake: intake(old.starts, old.in_list, old.lists_ended),
                end: old.end.map(end),
            }),
            layout::State::Synchroniser(old) => State::new(synchroniser(old)?),
            layout::State::Series(chain) => {
                // A series made its chain as it was first settled, which was before any snapshot.
                let chain = chain.ok_or_else(Mismatch::damaged)?;
                let blueprint = part.kind().ok_or_else(Mismatch::of_program)?;
                State::new(self.series(chain, &blueprint, links)?)
            }
            layout::State::Activations(old) => {
                let blueprint = part.kind().ok_or_else(Mismatch::of_program)?;
                State::new(self.activations(old, &blueprint, links)?)
            }
            layout::State::Gather { most, input, made } => {
                let (output, fault) = match made {
                    None => (None, None),
                    Some(Ok(output)) => (Some(output), None),
                    Some(Err(fault)) => (None, Some(fault)),
                };
                State::new(records::Gather {
                    most_fragments: most,
                    input,
                    output,
                    fault,
                })
            }
            layout::State::Customs { order } => State::new(records::SchemaCheck {
                checked: order
                    .slots
                    .into_iter()
                    .map(|slot| produced(slot.made))
                    .collect(),
            }),
        })
    }
}

pub(super) fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

pub(super) fn end(old: layout::End) -> records::End {
    match old {
        layout::End::Closed => records::End::Closed,
        layout::End::Stopped => records::End::Stopped,
        layout::End::Broken(fault) => records::End::Broken(fault),
    }
}

fn size(layout::Size { items, bytes }: layout::Size) -> records::Size {
    records::Size { items, bytes }
}

pub(super) fn channel(old: layout::Channel) -> records::Channel {
    records::Channel {
        queue: old.queue,
        end: old.end.map(end),
        capacity: size(old.capacity),
        has_producer: !old.is_released,
        has_consumer: !old.abandoned,
        awaits_stragglers: old.awaits_stragglers,
    }
}

fn produced(old: layout::Made) -> records::Produced {
    records::Produced {
        outputs: old.outputs,
        dead_letters: old.dead_letters,
        fault: old.fault,
    }
}

pub(super) fn slots<W, R>(
    order: layout::Order<W>,
    mut work: impl FnMut(W) -> Result<R, Mismatch>,
) -> Result<Vec<records::Slot<R>>, Mismatch> {
    let slot = |slot: layout::Slot<W>| {
        Ok(records::Slot {
            work: work(slot.work)?,
            produced: produced(slot.made),
        })
    };
    order.slots.into_iter().map(slot).collect()
}

fn productor_work(old: layout::Work) -> records::ProductorWork {
    let replay = records::Replay {
        steps_left: old.replay.steps_left,
        is_quiet: old.replay.is_quiet,
        is_for_memory: old.replay.is_for_memory,
        needs_fresh_instance: old.replay.needs_fresh_instance,
    };
    records::ProductorWork {
        input: old.input,
        after_message: old.after_message,
        continuation: old.continuation,
        has_sent: old.has_sent,
        replay: (replay.steps_left > 0).then_some(replay),
    }
}

fn start(old: layout::Start) -> records::Start {
    records::Start {
        separator: old.separator,
        a: old.a,
        misfit: old.misfit,
    }
}

pub(super) fn intake(
    starts: Option<layout::Starts>,
    in_list: bool,
    lists_ended: bool,
) -> records::ListIntake {
    records::ListIntake {
        in_list,
        lists_ended,
        empty_segment: starts.and_then(|starts| starts.empty_segment).map(start),
    }
}

fn reductor_work(old: layout::Backlog) -> records::ReductorWork {
    let lists = old.front.lists.into_iter().map(|list| records::List {
        start: list.start.map(start),
        from: list.messages.start,
        to: list.messages.end,
        mark: list.mark,
    });
    let chunks = old.chunks.into_iter().map(|chunk| records::Chunk {
        messages: chunk.messages,
        partial: match chunk.state {
            layout::ChunkState::Reduced(partial) => Some(partial),
            layout::ChunkState::Running | layout::ChunkState::Spoiled => None,
        },
    });
    records::ReductorWork {
        accumulator: match old.front.held {
            layout::Held::Nothing => records::Accumulator::Nothing,
            layout::Held::Operand { a, stepped } => records::Accumulator::Operand { a, stepped },
            layout::Held::Abandoned(reason) => records::Accumulator::Abandoned(reason),
        },
        begun: old.front.input,
        lists: lists.collect(),
        chunks: chunks.collect(),
        input: old.input,
        starts: old.starts.into_iter().map(start).collect(),
        in_list: old.in_list,
        added: size(old.added),
        is_sealed: old.sealed,
    }
}

fn synchroniser(old: layout::Synchroniser) -> Result<records::Synchroniser, Mismatch> {
    Ok(records::Synchroniser {
        core: match old.core.ok_or_else(Mismatch::damaged)? {
            layout::Core::Plain(old) => records::Core::Plain(machine(old)),
            layout::Core::Table(old) => records::Core::Table(Box::new(table(*old))),
        },
        ended: match old.pause {
            layout::Pause::Ended { by_choice: true } => Some(records::Ended::ByChoice),
            layout::Pause::Ended { by_choice: false } => Some(records::Ended::ByInputs),
            layout::Pause::Unfinished | layout::Pause::Waits {} => None,
        },
        produced: produced(old.made),
        losses: old.tally.into_iter().map(losses).collect(),
        leftovers: old.leftovers.map(|old| records::Leftovers {
            inputs: old.inputs,
            time_left: nanoseconds(old.deadline),
        }),
    })
}

fn item(old: layout::Kept) -> records::Item {
    match old {
        layout::Kept::Message(message) => records::Item::Message(message),
        layout::Kept::Mark(depth) => records::Item::Mark(depth),
    }
}

fn machine(old: layout::Machine) -> records::Machine {
    let stored = |old: layout::Stored| records::Stored {
        item: item(old.kept),
        unread_from: old.unread_from,
    };
    records::Machine {
        state: old.state,
        variables: old.variables,
        stores: old.stores.into_iter().map(|it| it.map(stored)).collect(),
        closed: old.closed.into(),
        last_taken: old.last_taken,
        takes_turns: old.takes_turns,
    }
}

fn table(old: layout::Table) -> records::Table {
    let queue = |lane: Vec<layout::Kept>| lane.into_iter().map(item).collect();
    let replicas = old.replicas;
    let members = replicas
        .members
        .into_iter()
        .map(|(indices, old)| records::Member {
            indices,
            machine: machine(old.replica),
            queues: old.lanes.into_iter().map(queue).collect(),
            has_ended: old.has_ended,
        });
    let ends = old.ends.into_iter().map(|end| match end {
        layout::TableEnd::Open => records::TableEnd::Open,
        layout::TableEnd::Closed => records::TableEnd::Closed,
        layout::TableEnd::Cut => records::TableEnd::Cut,
    });
    records::Table {
        members: members.collect(),
        dormant: replicas.dormant.into_iter().collect(),
        retired: replicas.retired.into_iter().collect(),
        due: replicas.due,
        size: replicas.size,
        marks_need_variables: replicas.marks_need_variables,
        ends: ends.collect(),
        next_input: old.next_input,
        turns_owed: Vec::new(),
        owes_input: old.owes_input,
    }
}

fn losses(old: layout::Counts) -> records::Losses {
    records::Losses {
        discarded_messages: old.discarded_messages,
        discarded_marks: old.discarded_marks,
        example: old.example,
        unread: old.unread,
        has_more: old.has_more,
    }
}

pub(super) fn vertex_totals(
    old: layout::VertexStats,
    counts: Vec<layout::Counts>,
) -> records::VertexTotals {
    records::VertexTotals {
        calls: old.calls,
        messages_in: old.messages_in,
        messages_out: old.messages_out,
        continuations: old.continuations,
        discarded: old.discarded,
        audits: old.audits,
        fragmented: old.fragmented,
        fragments: old.fragments,
        peak_instances: old.peak_instances,
        busy_seconds: old.busy_seconds,
        losses: counts.into_iter().map(losses).collect(),
    }
}

pub(super) fn channel_totals(old: layout::ChannelStats) -> records::ChannelTotals {
    records::ChannelTotals {
        messages: old.messages,
        peak_length: old.peak_length,
        growths: old.growths,
        positive_pressure_seconds: old.positive_pressure_seconds,
        negative_pressure_seconds: old.negative_pressure_seconds,
    }
}

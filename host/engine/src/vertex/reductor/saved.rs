//! A slot of a reductor, to and from its record.

use std::collections::VecDeque;

use ak_message::Batch;

use super::backlog::{Backlog, Chunk, ChunkState};
use super::lists::{Accumulator, List, Lists};
use super::starts::Start;
use crate::boxes::Shape;
use crate::queue::Size;
use crate::records::{self, Mismatch, ensure};

impl Backlog {
    pub fn save(&self) -> records::ReductorWork {
        let accumulator = match self.front.accumulator.clone() {
            Accumulator::Nothing => records::Accumulator::Nothing,
            Accumulator::Operand { a, stepped } => records::Accumulator::Operand { a, stepped },
            Accumulator::Abandoned(reason) => records::Accumulator::Abandoned(reason),
        };
        let lists = self.front.lists.iter().map(|list| records::List {
            start: list.start.as_ref().map(Start::save),
            from: list.messages.start,
            to: list.messages.end,
            mark: list.mark,
        });
        let chunks = self.chunks.iter().map(|chunk| records::Chunk {
            messages: chunk.messages.to_batches(),
            partial: match &chunk.state {
                ChunkState::Reduced(partial) => Some(partial.clone()),
                ChunkState::Running | ChunkState::Failed => None,
            },
        });
        records::ReductorWork {
            accumulator,
            begun: self.front.input.clone(),
            lists: lists.collect(),
            chunks: chunks.collect(),
            input: self.input.to_batches(),
            starts: self.starts.iter().map(Start::save).collect(),
            in_list: self.in_list,
            added: records::Size {
                items: self.added.items,
                bytes: self.added.bytes,
            },
            is_sealed: self.sealed,
        }
    }

    pub fn restore(record: records::ReductorWork, shape: Shape) -> Result<Self, Mismatch> {
        let is_dyadic = shape.category.is_dyadic();
        ensure(if is_dyadic {
            record.chunks.is_empty()
        } else {
            record.starts.is_empty()
        })?;
        let front = restore_front(record.accumulator, record.begun, record.lists, shape)?;
        let chunks = record.chunks.into_iter().zip(0..).map(|(chunk, id)| {
            let (messages, partial) = (
                records::queue(chunk.messages)?,
                chunk.partial.map(records::one_message).transpose()?,
            );
            ensure(!messages.is_empty() && messages.marks() == 0)?;
            let state = partial.map_or(ChunkState::Failed, ChunkState::Reduced);
            Ok(Chunk {
                id,
                messages,
                state,
            })
        });
        let chunks = chunks.collect::<Result<VecDeque<_>, Mismatch>>()?;
        Ok(Self {
            result_bytes: front.accumulator.bytes(),
            front,
            front_is_running: false,
            next_chunk: chunks.len() as u64,
            chunks,
            input: records::queue(record.input)?,
            starts: record
                .starts
                .into_iter()
                .map(Start::restore)
                .collect::<Result<_, _>>()?,
            in_list: record.in_list,
            added: Size {
                items: record.added.items,
                bytes: record.added.bytes,
            },
            sealed: record.is_sealed,
        })
    }
}

fn restore_front(
    accumulator: records::Accumulator,
    begun: Option<Batch>,
    lists: Vec<records::List>,
    shape: Shape,
) -> Result<Lists, Mismatch> {
    let is_readable = |batch: &Batch| batch.encoding() == shape.reads;
    let mut front = Lists::default();
    front.accumulator = match accumulator {
        records::Accumulator::Nothing => Accumulator::Nothing,
        records::Accumulator::Operand { a, stepped } => {
            ensure(is_readable(&a))?;
            let a = records::one_message(a)?;
            Accumulator::Operand { a, stepped }
        }
        records::Accumulator::Abandoned(reason) => Accumulator::Abandoned(reason),
    };
    records::queue(Vec::from_iter(begun.clone()))?;
    ensure(begun.as_ref().map_or(lists.is_empty(), is_readable))?;
    // Only the last list can be waiting for its mark.
    ensure(lists.iter().rev().skip(1).all(|list| list.mark.is_some()))?;
    let (mut reached, messages) = (0, begun.as_ref().map_or(0, Batch::message_count));
    for list in lists {
        ensure([reached, list.from, list.to, messages].is_sorted())?;
        reached = list.to;
        let start = list.start.map(Start::restore).transpose()?;
        ensure(
            start
                .iter()
                .all(|start| shape.category.is_dyadic() && start.a.iter().all(is_readable)),
        )?;
        front.lists.push_back(List {
            start,
            messages: list.from..list.to,
            mark: list.mark,
        });
    }
    front.input = begun;
    Ok(front)
}

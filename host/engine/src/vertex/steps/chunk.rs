//! A stretch of one input of a step, on its way from the channel to the operator.

use ak_store::Result;

use super::StepBlueprint;
use super::operator::Operator;
use super::output::Output;
use super::reader::Rows;
use crate::ports::Ports;
use crate::queue::{Queue, Size};
use crate::records;

pub(super) struct Chunk {
    pub id: u64,
    input: usize,
    stage: Stage,
    /// How many of its messages, marks and unfit messages have been applied.
    messages: usize,
    marks: usize,
    faults: usize,
}

enum Stage {
    Unread(Queue),
    /// A job is reading it.
    Lent,
    Read(Box<Rows>),
}

impl Chunk {
    pub fn new(id: u64, input: usize, items: Queue) -> Self {
        Self {
            id,
            input,
            stage: Stage::Unread(items),
            messages: 0,
            marks: 0,
            faults: 0,
        }
    }

    pub fn is_unread(&self) -> bool {
        matches!(self.stage, Stage::Unread(_))
    }

    pub fn is_read(&self) -> bool {
        matches!(self.stage, Stage::Read(_))
    }

    pub fn size(&self) -> Size {
        match &self.stage {
            Stage::Unread(items) => items.size(),
            Stage::Lent => Size::default(),
            Stage::Read(rows) => Size::of(&rows.batch),
        }
    }

    pub fn footprint(&self) -> usize {
        self.size().bytes
    }

    /// Takes more from `input`, up to `size` in all. Returns whether it could.
    pub fn top_up(&mut self, input: usize, size: Size, ports: &mut Ports<'_>) -> bool {
        let Stage::Unread(items) = &mut self.stage else {
            return false;
        };
        let room = size.minus(items.size());
        let has_room = input == self.input && !room.is_spent();
        if has_room {
            items.append(ports.take(input, room));
        }
        has_room
    }

    /// Gives a job the chunk to read, and keeps its place.
    pub fn lend(&mut self) -> Self {
        let stage = std::mem::replace(&mut self.stage, Stage::Lent);
        Self { stage, ..*self }
    }

    pub fn read(&mut self, blueprint: &StepBlueprint) {
        if let Stage::Unread(items) = &mut self.stage {
            let reader = blueprint
                .reader(self.input)
                .expect("it is an input of the step");
            self.stage = Stage::Read(reader.read(std::mem::take(items)).into());
        }
    }

    /// Gives the operator the next mark, or the messages up to it. Returns whether any was left.
    pub fn apply_next(&mut self, operator: &mut dyn Operator, out: &mut Output) -> Result<bool> {
        let Stage::Read(rows) = &self.stage else {
            unreachable!("a chunk is read before it is applied")
        };
        let (mark, fault) = (rows.batch.mark(self.marks), rows.faults.get(self.faults));
        let list_end = mark.map_or(rows.batch.message_count(), |it| it.position as usize);
        let is_stream = self.input == out.blueprint.stream;
        match (mark, fault) {
            (None, _) if self.messages == list_end => return Ok(false),
            (Some(mark), _) if self.messages == list_end => {
                self.marks += usize::from(operator.end_list(mark.depth, out)?);
            }
            (_, Some((row, reason))) if *row == self.messages => {
                match is_stream {
                    true => out.refuse(reason, rows, *row),
                    false => out.refuse_table_row(reason, rows, *row),
                }
                (self.messages, self.faults) = (row + 1, self.faults + 1);
            }
            _ => {
                let sound = self.messages..fault.map_or(list_end, |it| it.0.min(list_end));
                self.messages += match is_stream {
                    true => operator.take(rows, sound, out)?,
                    false => operator.take_table(rows, sound, out)?,
                };
            }
        }
        Ok(true)
    }

    /// What has not been applied is saved as it came.
    pub fn save(&self) -> records::StepChunk {
        let items = match &self.stage {
            Stage::Unread(items) => items.to_batches(),
            Stage::Lent => unreachable!("no job is running"),
            Stage::Read(rows) => {
                let mut rest = rows.batch.clone();
                rest.split_front(self.messages + self.marks);
                vec![rest]
            }
        };
        let input = self.input;
        records::StepChunk { input, items }
    }
}

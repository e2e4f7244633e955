//! One job of a synchroniser or table: as many steps as its view of the channels allows.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_message::{Batch, BatchBuilder, Item};

use super::fast_path;
use super::leftovers::Unread;
use super::program::MachineProgram;
use super::replica::{Halt, Head, Replica, Scratch, Step};
use super::table::Table;
use super::unmatched;
use crate::Fault;
use crate::boxes::Usage;
use crate::ports::{End, Losses, Ports, Task};
use crate::queue::{Queue, Size};
use crate::vertex::Produced;

#[derive(Clone)]
pub(super) enum Core {
    Plain(Replica),
    Table(Box<Table>),
}

/// Why a job stopped.
#[derive(Clone, Debug)]
pub(super) enum Pause {
    Unfinished,
    /// Until one of these inputs has something, or one of these outputs has room.
    Waits {
        inputs: Vec<usize>,
        outputs: Vec<usize>,
    },
    Ended {
        by_choice: bool,
    },
}

/// What a job is shown of one input.
pub(super) struct View {
    pub shown: Queue,
    /// How it ends, if that is all that comes after.
    pub end: Option<End>,
    /// Whether it is read from a file, and so is never kept waiting for long.
    pub is_prompt: bool,
}

impl Core {
    pub fn new(program: &MachineProgram) -> Self {
        match program.machine.indices.is_empty() {
            true => Self::Plain(Replica::new(program)),
            false => Self::Table(Box::new(Table::new(program))),
        }
    }

    pub fn listens<'p>(&self, program: &'p MachineProgram) -> &'p [usize] {
        match self {
            Self::Plain(replica) => &program.states[replica.state].listens,
            Self::Table(_) => &program.all_inputs,
        }
    }

    pub fn has_closed(&self, output: usize) -> bool {
        matches!(self, Self::Plain(replica) if replica.has_closed(output))
    }

    pub fn footprint(&self) -> usize {
        match self {
            Self::Plain(replica) => replica.stored_bytes(),
            Self::Table(table) => table.replicas.footprint(),
        }
    }

    /// What it leaves of each input, now that it has ended.
    pub fn unread(&self, program: &MachineProgram) -> Vec<Unread> {
        let unread = |input: &usize| match self {
            Self::Plain(replica) => Unread {
                stored: replica.unread_stores().filter(|from| from == input).count(),
                is_dropped: program.drops(replica.state, *input),
            },
            Self::Table(table) => Unread {
                stored: 0,
                is_dropped: table.replicas.drops(program, *input),
            },
        };
        program.all_inputs.iter().map(unread).collect()
    }
}

pub(super) struct MachineTask {
    program: Arc<MachineProgram>,
    views: Vec<View>,
    room: Vec<Size>,
    budget: usize,
    pub(super) core: Core,
    /// How many items it has used of each input.
    pub(super) taken: Vec<usize>,
    pub(super) pause: Pause,
    pub(super) produced: Produced,
    pub(super) losses: Losses,
    busy: Duration,
}

impl Task for MachineTask {
    fn run(&mut self) {
        let (program, started) = (&*self.program, Instant::now());
        let mut job = JobContext {
            program,
            inputs: self
                .views
                .drain(..)
                .map(|view| Cursor::new(view, program))
                .collect(),
            outputs: self
                .room
                .iter()
                .map(|room| (BatchBuilder::new(program.encoding), *room))
                .collect(),
            produced: &mut self.produced,
            losses: &mut self.losses,
            scratch: Scratch::default(),
        };
        let paused = match &mut self.core {
            Core::Plain(replica) => run_plain(replica, &mut job),
            Core::Table(table) => table.run(&mut job, self.budget),
        };
        let JobContext {
            inputs, outputs, ..
        } = job;
        match paused {
            Ok(pause) => self.pause = pause,
            Err(fault) => self.produced.report(*fault),
        }
        self.taken = inputs
            .iter()
            .map(|cursor| cursor.messages + cursor.marks)
            .collect();
        for ((builder, _), queue) in outputs.into_iter().zip(&mut self.produced.outputs) {
            queue.push(builder.finish());
        }
        self.busy = started.elapsed();
    }

    fn usage(&self) -> Usage {
        Usage {
            calls: 1,
            ..Usage::of_time(self.busy)
        }
    }
}

impl MachineTask {
    pub(super) fn new(
        program: Arc<MachineProgram>,
        core: Core,
        views: Vec<View>,
        room: Vec<Size>,
        ports: &Ports<'_>,
    ) -> Self {
        Self {
            produced: Produced::new(room.len(), ports.sets_aside()),
            losses: Losses::new(views.len()),
            taken: Vec::new(),
            pause: Pause::Unfinished,
            busy: Duration::ZERO,
            budget: ports.settings().budget,
            program,
            core,
            views,
            room,
        }
    }
}

/// The inputs, outputs and buffers of one job.
pub(super) struct JobContext<'a> {
    pub program: &'a MachineProgram,
    pub inputs: Vec<Cursor>,
    pub outputs: Vec<(BatchBuilder, Size)>,
    pub produced: &'a mut Produced,
    pub losses: &'a mut Losses,
    pub scratch: Scratch,
}

#[inline]
pub(super) fn send((builder, room): &mut (BatchBuilder, Size), item: Item<'_>) {
    let bytes = match item {
        Item::Message(message) => {
            builder.push(message);
            message.len()
        }
        Item::Mark(depth) => {
            builder.push_mark(depth);
            0
        }
    };
    *room = room.minus(Size { items: 1, bytes });
}

pub(super) struct Cursor {
    batch: Batch,
    messages: usize,
    marks: usize,
    /// What is at the front once the batch has been used up.
    beyond: Head<'static>,
    pub is_prompt: bool,
}

impl Cursor {
    fn new(view: View, program: &MachineProgram) -> Self {
        let beyond = match view.end {
            Some(End::Closed) => Head::Item(Item::Mark(0)),
            Some(_) => Head::Cut,
            None if view.shown.is_empty() && !view.is_prompt => Head::Nothing,
            None => Head::Unknown,
        };
        let batch = Batch::join(&view.shown.into_batches(), program.encoding);
        Self {
            batch,
            messages: 0,
            marks: 0,
            beyond,
            is_prompt: view.is_prompt,
        }
    }

    #[inline]
    pub fn head(&self) -> Head<'_> {
        match self.next_mark() {
            Some(depth) => Head::Item(Item::Mark(depth)),
            None if self.messages < self.batch.message_count() => {
                Head::Item(Item::Message(self.batch.message(self.messages)))
            }
            None => self.beyond,
        }
    }

    #[inline]
    fn next_mark(&self) -> Option<u32> {
        self.batch
            .mark(self.marks)
            .filter(|mark| mark.position as usize == self.messages)
            .map(|mark| mark.depth)
    }

    pub fn batch(&self) -> &Batch {
        &self.batch
    }

    /// The messages in front of the next mark.
    #[inline]
    pub fn data_ahead(&self) -> Range<usize> {
        let mark = self.batch.mark(self.marks);
        self.messages..mark.map_or(self.batch.message_count(), |mark| mark.position as usize)
    }

    /// What comes after [`Self::data_ahead`].
    pub fn after_data(&self) -> Head<'_> {
        let mark = self.batch.mark(self.marks);
        mark.map_or(self.beyond, |mark| Head::Item(Item::Mark(mark.depth)))
    }

    /// Moves on within [`Self::data_ahead`].
    pub fn skip_to(&mut self, message: usize) {
        self.messages = message;
    }

    /// Returns whether it passed a mark.
    #[inline]
    pub fn advance(&mut self) -> bool {
        let is_mark = self.next_mark().is_some();
        *if is_mark {
            &mut self.marks
        } else {
            &mut self.messages
        } += 1;
        is_mark
    }

    /// Lays the fault on the message at the front.
    pub fn blame(&self, fault: Fault) -> Fault {
        fault.on_message(&self.batch, self.messages)
    }
}

fn run_plain(replica: &mut Replica, job: &mut JobContext<'_>) -> Result<Pause, Box<Fault>> {
    /// Room and input bound a job, unless it goes round sending only `@0`.
    const MOST_STEPS: usize = 1 << 20;
    let JobContext {
        program,
        inputs,
        outputs,
        produced,
        losses,
        scratch,
    } = job;
    for _ in 0..MOST_STEPS {
        let buffers = (&mut scratch.locals, &mut scratch.bytes);
        let step = fast_path::run(program, replica, inputs, outputs, buffers).and_then(|()| {
            let has_room = |output: usize| !outputs[output].1.is_spent();
            replica.step(
                program,
                &[],
                |input| inputs[input].head(),
                has_room,
                scratch,
            )
        });
        match step {
            Ok(Step::Fired(input)) => {
                scratch
                    .sent()
                    .for_each(|(output, item)| send(&mut outputs[output], item));
                input.map(|input| inputs[input].advance());
            }
            Ok(Step::Discarded(input)) => {
                if let Head::Item(item) = inputs[input].head() {
                    let describe = || unmatched::describe(program, replica.state, input, item);
                    losses.discard(input, item, describe);
                }
                inputs[input].advance();
            }
            Ok(Step::Refused(input, fault)) => {
                produced.report(inputs[input].blame(*fault));
                inputs[input].advance();
                if produced.is_broken() {
                    break;
                }
            }
            Ok(Step::Waits) => {
                let (inputs, outputs) = (
                    std::mem::take(&mut scratch.awaited_inputs),
                    std::mem::take(&mut scratch.awaited_outputs),
                );
                return Ok(Pause::Waits { inputs, outputs });
            }
            Ok(Step::Unsure(input)) if inputs[input].is_prompt => {
                return Ok(Pause::Waits {
                    inputs: vec![input],
                    outputs: Vec::new(),
                });
            }
            Ok(Step::Unsure(_)) => break,
            Ok(Step::Ended { by_choice }) => return Ok(Pause::Ended { by_choice }),
            Err(Halt::Failed(fault)) => return Err(fault),
            Err(Halt::NeedsIndex | Halt::NeedsVariables) => {
                unreachable!("only the replicas of a table share a state")
            }
        }
    }
    Ok(Pause::Unfinished)
}

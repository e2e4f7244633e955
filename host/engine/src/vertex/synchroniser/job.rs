//! One job of a synchroniser or table: as many steps as its view of the channels allows.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_message::{Batch, BatchBuilder, Item};
use serde::{Deserialize, Serialize};

use super::express;
use super::leftovers::{Tally, Unread};
use super::program::Program;
use super::replica::{Halt, Head, Replica, Scratch, Step};
use super::table::Table;
use crate::Fault;
use crate::graph::{End, Ports};
use crate::queue::{Queue, Size};
use crate::vertex::Made;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Core {
    Plain(Replica),
    Table(Box<Table>),
}

/// Why a job stopped.
#[derive(Clone, Debug, Serialize, Deserialize)]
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
    pub fn new(program: &Program) -> Self {
        match program.machine.indices.is_empty() {
            true => Self::Plain(Replica::new(program)),
            false => Self::Table(Box::new(Table::new(program))),
        }
    }

    pub fn listens<'p>(&self, program: &'p Program) -> &'p [usize] {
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
    pub fn unread(&self, program: &Program) -> Vec<Unread> {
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

pub(crate) struct Task {
    program: Arc<Program>,
    views: Vec<View>,
    room: Vec<Size>,
    budget: usize,
    pub(super) core: Core,
    /// How many items it has used of each input.
    pub(super) taken: Vec<usize>,
    pub(super) pause: Pause,
    pub(super) made: Made,
    pub(super) tally: Tally,
    pub busy: Duration,
}

impl Task {
    pub(super) fn new(
        program: Arc<Program>,
        core: Core,
        views: Vec<View>,
        room: Vec<Size>,
        ports: &Ports<'_>,
    ) -> Self {
        Self {
            made: Made::new(room.len(), ports.sets_aside()),
            tally: Tally::new(views.len()),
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

    pub fn run(&mut self) {
        let (program, started) = (&*self.program, Instant::now());
        let mut desk = Desk {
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
            made: &mut self.made,
            tally: &mut self.tally,
            scratch: Scratch::default(),
        };
        let paused = match &mut self.core {
            Core::Plain(replica) => run_plain(replica, &mut desk),
            Core::Table(table) => table.run(&mut desk, self.budget),
        };
        let Desk {
            inputs, outputs, ..
        } = desk;
        match paused {
            Ok(pause) => self.pause = pause,
            Err(fault) => self.made.report(*fault),
        }
        self.taken = inputs
            .iter()
            .map(|cursor| cursor.messages + cursor.marks)
            .collect();
        for ((builder, _), queue) in outputs.into_iter().zip(&mut self.made.outputs) {
            queue.push(builder.finish());
        }
        self.busy = started.elapsed();
    }
}

/// All that a job has to hand.
pub(super) struct Desk<'a> {
    pub program: &'a Program,
    pub inputs: Vec<Cursor>,
    pub outputs: Vec<(BatchBuilder, Size)>,
    pub made: &'a mut Made,
    pub tally: &'a mut Tally,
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
    fn new(view: View, program: &Program) -> Self {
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

    /// What comes after those.
    pub fn after_data(&self) -> Head<'_> {
        let mark = self.batch.mark(self.marks);
        mark.map_or(self.beyond, |mark| Head::Item(Item::Mark(mark.depth)))
    }

    /// Moves on among those.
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

fn run_plain(replica: &mut Replica, desk: &mut Desk<'_>) -> Result<Pause, Box<Fault>> {
    /// Room and input bound a job, unless it goes round sending only `@0`.
    const MOST_STEPS: usize = 1 << 20;
    let Desk {
        program,
        inputs,
        outputs,
        made,
        tally,
        scratch,
    } = desk;
    for _ in 0..MOST_STEPS {
        let buffers = (&mut scratch.locals, &mut scratch.bytes);
        let step = express::run(program, replica, inputs, outputs, buffers).and_then(|()| {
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
            Ok(Step::Discarded(input)) => tally.discard(input, inputs[input].advance()),
            Ok(Step::Refused(input, fault)) => {
                made.report(inputs[input].blame(*fault));
                inputs[input].advance();
                if made.is_broken() {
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

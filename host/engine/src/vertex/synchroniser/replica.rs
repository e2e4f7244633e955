//! The state of one machine, and one step of it. A plain synchroniser is a single replica.

use std::ops::Range;

use ak_lang::machine::MachineOutput;
use ak_message::Item;
use smallvec::{SmallVec, smallvec};

use super::choose::{Choice, Chooser};
use super::fire::Firing;
use super::program::MachineProgram;
use crate::Fault;

/// A message or mark that a machine keeps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum OwnedItem {
    Message(Box<[u8]>),
    Mark(u32),
}

impl OwnedItem {
    pub fn new(item: Item<'_>) -> Self {
        match item {
            Item::Message(bytes) => Self::Message(bytes.into()),
            Item::Mark(depth) => Self::Mark(depth),
        }
    }

    pub fn item(&self) -> Item<'_> {
        match self {
            Self::Message(bytes) => Item::Message(bytes),
            Self::Mark(depth) => Item::Mark(*depth),
        }
    }

    pub fn footprint(&self) -> usize {
        const OVERHEAD: usize = 48;
        OVERHEAD
            + if let Self::Message(bytes) = self {
                bytes.len()
            } else {
                0
            }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stored {
    pub kept: OwnedItem,
    /// The input that it came from, as long as it is data that nothing has read.
    pub unread_from: Option<u32>,
}

pub(super) type Variables = SmallVec<[i64; 2]>;

#[derive(Clone, Debug)]
pub(super) struct Replica {
    pub state: usize,
    pub variables: Variables,
    pub stores: SmallVec<[Option<Stored>; 1]>,
    /// For each output whether it has sent `@0`, then for each input whether it has taken `@0`.
    pub closed: SmallVec<[bool; 16]>,
    /// For each turn, when it was last taken. It is empty until that can matter.
    pub last_taken: Vec<u64>,
    /// Whether transitions have competed for one message, so that `last_taken` decides output.
    pub takes_turns: bool,
}

/// What is at the front of an input.
#[derive(Clone, Copy, Debug)]
pub(super) enum Head<'a> {
    /// `@0` is a mark too.
    Item(Item<'a>),
    Nothing,
    /// There may be something, which a fair choice would have to consider.
    Unknown,
    /// It has ended without `@0`.
    Cut,
}

#[derive(Debug)]
pub(super) enum Step {
    /// It has sent what is in the [`Scratch`], and used up the front of this input if any.
    Fired(Option<usize>),
    /// Nothing matched the front of this input.
    Discarded(usize),
    /// The front of this input is at fault.
    Refused(usize, Box<Fault>),
    /// It waits for the inputs and outputs in the [`Scratch`].
    Waits,
    /// It cannot choose without knowing more about this input.
    Unsure(usize),
    /// It has closed all its outputs, or else can read nothing more.
    Ended { by_choice: bool },
}

pub(super) enum Halt {
    Failed(Box<Fault>),
    /// The state that a table's untouched replicas share has come to where they differ.
    NeedsIndex,
    /// That shared state has come to a step that needs the variables of the dormant replicas.
    NeedsVariables,
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Failed(Box::new(fault))
    }
}

/// Buffers that are reused from step to step, and what the last step left in them.
#[derive(Default)]
pub(super) struct Scratch {
    pub locals: Vec<i64>,
    pub bytes: Vec<u8>,
    pub sends: Vec<(usize, Outgoing)>,
    pub awaited_inputs: Vec<usize>,
    pub awaited_outputs: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Outgoing {
    /// Its place in [`Scratch::bytes`].
    Message(Range<usize>),
    Mark(u32),
}

impl Scratch {
    pub fn sent(&self) -> impl Iterator<Item = (usize, Item<'_>)> {
        self.sends.iter().map(|(output, sent)| match sent {
            Outgoing::Message(range) => (*output, Item::Message(&self.bytes[range.clone()])),
            Outgoing::Mark(depth) => (*output, Item::Mark(*depth)),
        })
    }
}

impl Replica {
    pub fn new(program: &MachineProgram) -> Self {
        let machine = &program.machine;
        let cancelled = machine.outputs.iter().map(|output| output.depth.is_none());
        Self {
            state: 0,
            variables: machine
                .variables
                .iter()
                .map(|variable| variable.initial)
                .collect(),
            stores: smallvec![None; machine.stores.len()],
            closed: cancelled
                .chain(machine.inputs.iter().map(|_| false))
                .collect(),
            last_taken: if machine.indices.is_empty() {
                vec![0; program.turns + 1]
            } else {
                Vec::new()
            },
            takes_turns: false,
        }
    }

    /// `indices` is empty for a plain synchroniser, and for a table's untouched replicas.
    #[inline]
    pub fn step<'a>(
        &mut self,
        program: &MachineProgram,
        indices: &[i64],
        head: impl Fn(usize) -> Head<'a>,
        has_room: impl Fn(usize) -> bool,
        scratch: &mut Scratch,
    ) -> Result<Step, Halt> {
        if self.has_closed_all(program) {
            return Ok(Step::Ended { by_choice: true });
        }
        let choice = match (Chooser {
            program,
            replica: self,
            indices,
            scratch,
        })
        .choose(head, has_room)?
        {
            Ok(choice) => choice,
            Err(step) => return Ok(step),
        };
        self.take_turn(program, &choice);
        let (input, this) = choice.taken.unzip();
        let Some(transition) = choice.transition else {
            return Ok(Step::Discarded(input.expect("a discard has an input")));
        };
        Firing {
            program,
            replica: self,
            indices,
            scratch,
            transition,
            this,
        }
        .fire()?;
        if let Some((input, Item::Mark(0))) = choice.taken {
            self.closed[program.machine.outputs.len() + input] = true;
            return Ok(Step::Fired(None));
        }
        Ok(Step::Fired(input))
    }

    fn take_turn(&mut self, program: &MachineProgram, choice: &Choice<'_, '_>) {
        self.takes_turns |= choice.had_rival_for_message;
        if choice.had_rival && self.last_taken.is_empty() {
            self.last_taken = vec![0; program.turns + 1];
        }
        self.note_turn(choice.turn);
    }

    /// The last entry of `last_taken` is the clock.
    #[inline]
    pub fn note_turn(&mut self, turn: usize) {
        if let [turns @ .., clock] = &mut self.last_taken[..] {
            *clock += 1;
            turns[turn] = *clock;
        }
    }

    pub fn has_closed(&self, output: usize) -> bool {
        self.closed[output]
    }

    pub fn close(&mut self, output: usize) {
        self.closed[output] = true;
    }

    pub fn has_taken_end(&self, program: &MachineProgram, input: usize) -> bool {
        self.closed[program.machine.outputs.len() + input]
    }

    /// A machine with no outputs to begin with goes on for as long as it can read.
    pub fn has_closed_all(&self, program: &MachineProgram) -> bool {
        let outputs = &program.machine.outputs;
        self.closed[..outputs.len()].iter().all(|closed| *closed)
            && outputs.iter().any(|output| output.depth.is_some())
    }

    /// The input of each stored message that nothing has read.
    pub fn unread_stores(&self) -> impl Iterator<Item = usize> {
        self.stores
            .iter()
            .flatten()
            .filter_map(|stored| Some(stored.unread_from? as usize))
    }

    pub fn stored_bytes(&self) -> usize {
        self.stores
            .iter()
            .flatten()
            .map(|stored| stored.kept.footprint())
            .sum()
    }

    /// True if it is in the state of a fresh machine. Outputs that it closed on reading `@0` do not
    /// count, since a fresh one would close them too.
    pub fn is_as_new(&self, program: &MachineProgram) -> bool {
        let machine = &program.machine;
        let (outputs, inputs) = self.closed.split_at(machine.outputs.len());
        let is_as_declared =
            |(closed, output): (&bool, &MachineOutput)| *closed == output.depth.is_none();
        self.state == 0
            && self
                .variables
                .iter()
                .eq(machine.variables.iter().map(|it| &it.initial))
            && (inputs.contains(&true) || outputs.iter().zip(&machine.outputs).all(is_as_declared))
    }

    pub fn is_like_but_for_variables(&self, other: &Self) -> bool {
        self.state == other.state
            && self.stores == other.stores
            && self.closed == other.closed
            && (!(self.takes_turns || other.takes_turns) || self.last_taken == other.last_taken)
    }
}

//! The records of boxes: the inductions and reductions that the host holds half done.

use ak_message::Batch;
use serde::{Deserialize, Serialize};

use super::{End, Size, Slot, StateRecord};
use crate::Fault;

/// A transductor or an inductor.
#[derive(Serialize, Deserialize)]
pub(crate) struct Productor {
    pub slots: Vec<Slot<ProductorWork>>,
    /// Whether the last item taken from the input was a message.
    pub after_message: bool,
}

impl StateRecord for Productor {
    const KIND: &str = "productor";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ProductorWork {
    pub input: Vec<Batch>,
    /// Whether a message came just before `input`, with no mark sent since.
    pub after_message: bool,
    /// Stands in for the first message of `input`.
    #[serde(with = "serde_bytes")]
    pub continuation: Option<Vec<u8>>,
    /// Whether anything has been sent for the first message of `input`.
    pub has_sent: bool,
    pub replay: Option<Replay>,
}

/// The search for the step behind a trap.
#[derive(Serialize, Deserialize)]
pub(crate) struct Replay {
    pub steps_left: usize,
    pub is_quiet: bool,
    pub is_for_memory: bool,
    pub needs_fresh_instance: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Reductor {
    pub slots: Vec<Slot<ReductorWork>>,
    pub intake: ListIntake,
    /// How the outputs end, once that is known.
    pub end: Option<End>,
}

impl StateRecord for Reductor {
    const KIND: &str = "reductor";
    const VERSION: u32 = 1;
}

/// How far a reductor, or a pure net that is one, has read its inputs.
#[derive(Serialize, Deserialize)]
pub(crate) struct ListIntake {
    /// Whether the last list taken in has not ended yet.
    pub in_list: bool,
    /// Whether the input of lists has ended, and its last list has been taken in.
    pub lists_ended: bool,
    /// For a dyadic reductor, the segment of its first input in hand, while that has had no `a`.
    pub empty_segment: Option<Start>,
}

/// A slot's input, in order: `accumulator`, `lists`, `chunks`, and then `input`.
#[derive(Serialize, Deserialize)]
pub(crate) struct ReductorWork {
    pub accumulator: Accumulator,
    /// What a job has begun and left unfinished. The lists index into the batch.
    pub begun: Option<Batch>,
    pub lists: Vec<List>,
    pub chunks: Vec<Chunk>,
    pub input: Vec<Batch>,
    /// For a dyadic reductor, those of the lists that begin in `input`.
    pub starts: Vec<Start>,
    /// Whether the list at the head of `input` has had its start.
    pub in_list: bool,
    /// All that has been added to the slot, and whether no more will be.
    pub added: Size,
    pub is_sealed: bool,
}

/// The `a` of the list in hand.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Accumulator {
    Nothing,
    /// If `stepped`, the box has made it.
    Operand {
        a: Batch,
        stepped: bool,
    },
    /// The list gives no result, and the rest of it is set aside for this reason.
    Abandoned(String),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct List {
    pub start: Option<Start>,
    /// Its messages that are left, from the first to the one after the last.
    pub from: usize,
    pub to: usize,
    /// The mark that ends it, if that has come.
    pub mark: Option<u32>,
}

/// A later part of a long list, and its partial result unless that has failed.
#[derive(Serialize, Deserialize)]
pub(crate) struct Chunk {
    pub messages: Vec<Batch>,
    pub partial: Option<Batch>,
}

/// What a dyadic reductor's first input gives to one list.
#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    /// The mark that outputs 2 and up get before the list.
    pub separator: Option<u32>,
    pub a: Option<Batch>,
    /// Why there is no `a` after all.
    pub misfit: Option<Box<Fault>>,
}

//! What a box has made and not yet handed to the host.

use std::marker::PhantomData;

use crate::box_api::{Batch, Host, Output, Refusal, Run};
use crate::encoding::Encoding;
use crate::shape::Sends;

/// A box emits once it holds this many bytes, whatever its credit: enough to spread the
/// cost of the call, and little enough to stay in cache.
const EMIT_AT: usize = 256 * 1024;

/// What a message or a refusal takes beside its own bytes.
const ENTRY_SIZE: usize = 2 * size_of::<u32>();

/// The buffers of an instance, which are reused from call to call.
///
/// A step first stages its messages, as bytes past the last end of each output. They count
/// only once they are committed, so a step that fails halfway leaves nothing behind.
pub struct Outbox<E> {
    outputs: Vec<Output>,
    refusals: Vec<Refusal>,
    size: usize,
    encoding: PhantomData<E>,
}

impl<E: Encoding> Outbox<E> {
    pub(super) fn new(outputs: usize) -> Self {
        let empty = Output {
            messages: Batch::new(),
            causes: Vec::new(),
        };
        Self {
            outputs: vec![empty; outputs],
            refusals: Vec::new(),
            size: 0,
            encoding: PhantomData,
        }
    }

    /// Stages a step's messages, from output number `first` on.
    #[inline(always)]
    pub fn stage(&mut self, first: usize, sends: &impl Sends) -> Result<(), String> {
        let written = sends.write::<E>(&mut self.outputs[first..]);
        written.map_err(|reason| format!("cannot send its result: {reason}"))
    }

    /// Stages a message that is already encoded.
    pub(super) fn stage_encoded(&mut self, output: usize, message: &[u8]) {
        self.outputs[output]
            .messages
            .bytes
            .extend_from_slice(message);
    }

    #[inline(always)]
    pub(super) fn commit(&mut self, cause: u32) {
        // Most boxes have one output, and in a guest each turn of a loop checks the time limit.
        self.size += match &mut self.outputs[..] {
            [only] => commit(only, cause),
            all => all.iter_mut().map(|output| commit(output, cause)).sum(),
        };
    }

    /// Refuses an input, and takes back what its step had staged.
    #[cold]
    pub(super) fn refuse(&mut self, cause: u32, reason: String) {
        for Output { messages, .. } in &mut self.outputs {
            messages.bytes.truncate(committed_length(messages));
        }
        self.size += reason.len() + ENTRY_SIZE;
        self.refusals.push(Refusal { cause, reason });
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.size >= EMIT_AT
    }

    /// Hands everything over, and returns the new credit.
    pub(super) fn emit(&mut self, host: &mut dyn Host, done: u32) -> u32 {
        let credit = host.emit(&self.outputs, &self.refusals, done);
        self.clear();
        credit
    }

    /// Hands everything over, and returns the next run unless that is denied.
    pub(super) fn next_b(&mut self, host: &mut dyn Host) -> Option<Run> {
        let run = host.next_b(&self.outputs, &self.refusals);
        self.clear();
        run
    }

    pub(super) fn clear(&mut self) {
        for Output { messages, causes } in &mut self.outputs {
            messages.bytes.clear();
            messages.ends.clear();
            causes.clear();
        }
        self.refusals.clear();
        self.size = 0;
    }
}

/// Returns the size of what was staged.
#[inline(always)]
fn commit(Output { messages, causes }: &mut Output, cause: u32) -> usize {
    let staged = messages.bytes.len() - committed_length(messages);
    if staged == 0 {
        return 0;
    }
    // A buffer lies in the 32-bit memory of the component.
    messages.ends.push(messages.bytes.len() as u32);
    causes.push(cause);
    staged + ENTRY_SIZE
}

#[inline]
fn committed_length(messages: &Batch) -> usize {
    messages.ends.last().map_or(0, |&end| end as usize)
}

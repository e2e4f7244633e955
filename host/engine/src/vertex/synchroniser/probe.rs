//! Tries a message on a machine as it starts, without changing anything.

use std::sync::Arc;

use ak_message::{Encoding, Item};

use super::choose::Chooser;
use super::program::MachineProgram;
use super::replica::{Head, Replica, Scratch};
use super::table::key_of;

/// Buffers that are reused from one try to the next.
#[derive(Default)]
pub(in crate::vertex) struct Probe {
    scratch: Scratch,
}

impl Probe {
    /// The output, if a fresh `machine` would do nothing with `message` but pass it on there.
    pub fn output(
        &mut self,
        machine: &FreshMachine,
        input: usize,
        message: &[u8],
    ) -> Option<usize> {
        let FreshMachine { program, replica } = machine;
        let indices = match program.machine.indices.is_empty() {
            true => Default::default(),
            false => key_of(program, message).ok()?,
        };
        let chooser = Chooser {
            program,
            replica,
            indices: &indices,
            scratch: &mut self.scratch,
        };
        let head = |other| match other == input {
            true => Head::Item(Item::Message(message)),
            false => Head::Nothing,
        };
        // If trying it fails, it enters the replica, which then reports that.
        chooser
            .choose(head, |_| true)
            .ok()?
            .ok()?
            .transition?
            .passes_on(0)
    }
}

/// A machine that has read nothing.
pub(crate) struct FreshMachine {
    program: Arc<MachineProgram>,
    replica: Replica,
}

impl FreshMachine {
    /// `None` if it acts before it reads, so that no message passes it untouched.
    pub fn new(program: &Arc<MachineProgram>) -> Option<Self> {
        program.states[0].spontaneous.is_empty().then(|| Self {
            replica: Replica::new(program),
            program: program.clone(),
        })
    }

    pub fn encoding(&self) -> Encoding {
        self.program.encoding
    }
}

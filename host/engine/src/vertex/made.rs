//! What jobs have made, on its way to the channels.

use std::sync::Arc;

use ak_message::{BatchBuilder, Encoding};
use serde::{Deserialize, Serialize};

use crate::Fault;
use crate::queue::{Queue, Size};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Made {
    pub outputs: Vec<Queue>,
    pub dead_letters: Queue,
    /// What the stream ends in, after `outputs`.
    #[serde(with = "crate::saving::maybe_shared")]
    pub fault: Option<Arc<Fault>>,
    #[serde(skip)]
    pub(super) keeps_going: bool,
}

impl Made {
    pub fn new(outputs: usize, dead_letters: bool) -> Self {
        Self {
            outputs: vec![Queue::default(); outputs],
            keeps_going: dead_letters,
            ..Self::default()
        }
    }

    /// Whether the stream goes on after the fault of a message.
    pub fn keeps_going(&self) -> bool {
        self.keeps_going
    }

    pub fn is_broken(&self) -> bool {
        self.fault.is_some()
    }

    /// Sets the message aside if that is allowed, and otherwise ends the stream.
    pub fn report(&mut self, fault: Fault) {
        if self.keeps_going && fault.of_one_message {
            let mut letter = BatchBuilder::new(Encoding::Json);
            letter.push_with(|line| fault.write_dead_letter(line));
            self.dead_letters.push(letter.finish());
        } else {
            self.fault.get_or_insert_with(|| Arc::new(fault));
        }
    }

    /// The size of the largest output.
    pub fn size(&self) -> Size {
        let sizes = self
            .outputs
            .iter()
            .chain([&self.dead_letters])
            .map(Queue::size);
        sizes.fold(Size::default(), |a, b| Size {
            items: a.items.max(b.items),
            bytes: a.bytes.max(b.bytes),
        })
    }

    pub fn footprint(&self) -> usize {
        self.outputs.iter().map(Queue::footprint).sum::<usize>() + self.dead_letters.footprint()
    }

    pub fn append(&mut self, later: Self) {
        self.outputs
            .resize_with(later.outputs.len(), Queue::default);
        for (output, more) in self.outputs.iter_mut().zip(later.outputs) {
            output.append(more);
        }
        self.dead_letters.append(later.dead_letters);
        self.fault = self.fault.take().or(later.fault);
    }
}

//! What jobs have produced, on its way to the channels.

use std::sync::Arc;

use ak_message::{BatchBuilder, Encoding};

use crate::Fault;
use crate::ports::{End, Ports, Status};
use crate::queue::{Queue, Size};
use crate::records::{self, Mismatch, ensure};

#[derive(Clone, Debug, Default)]
pub(crate) struct Produced {
    pub outputs: Vec<Queue>,
    pub dead_letters: Queue,
    /// What the stream ends in, after `outputs`.
    pub fault: Option<Arc<Fault>>,
    sets_aside_faults: bool,
}

impl Produced {
    pub fn new(outputs: usize, dead_letters: bool) -> Self {
        Self {
            outputs: vec![Queue::default(); outputs],
            sets_aside_faults: dead_letters,
            ..Self::default()
        }
    }

    /// Whether the stream goes on after the fault of a message.
    pub fn sets_aside_faults(&self) -> bool {
        self.sets_aside_faults
    }

    pub fn is_broken(&self) -> bool {
        self.fault.is_some()
    }

    /// Sets the message aside if that is allowed, and otherwise ends the stream.
    pub fn report(&mut self, fault: Fault) {
        if self.sets_aside_faults && fault.of_one_message {
            let mut letter = BatchBuilder::new(Encoding::Json);
            letter.push_with(|line| fault.write_dead_letter(line));
            self.dead_letters.push(letter.finish());
        } else {
            self.fault.get_or_insert_with(|| Arc::new(fault));
        }
    }

    /// Sends what there is room for. Gives a status if some is left, or if it ends in a fault.
    pub fn flush(&mut self, ports: &mut Ports<'_>) -> Option<Status> {
        ports.set_aside(std::mem::take(&mut self.dead_letters));
        let mut drained = true;
        for (output, queue) in self.outputs.iter_mut().enumerate() {
            drained &= ports.drain(output, queue);
        }
        match drained {
            true => Some(Status::Finished(End::Broken(self.fault.take()?))),
            false => Some(Status::Waiting),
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

    pub fn save(&self) -> records::Produced {
        records::Produced {
            outputs: self.outputs.iter().map(Queue::to_batches).collect(),
            dead_letters: self.dead_letters.to_batches(),
            fault: self.fault.as_deref().cloned().map(Box::new),
        }
    }

    pub fn restore(
        record: records::Produced,
        outputs: usize,
        sets_aside: bool,
    ) -> Result<Self, Mismatch> {
        ensure(record.outputs.is_empty() || record.outputs.len() == outputs)?;
        let mut produced = Self::new(outputs, sets_aside);
        for (output, batches) in produced.outputs.iter_mut().zip(record.outputs) {
            *output = records::stream(batches)?;
        }
        produced.dead_letters = records::dead_letters(record.dead_letters)?;
        produced.fault = record.fault.map(Arc::from);
        Ok(produced)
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

//! Has messages turned into the bytes of a format on all the workers, and hands those on in order.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use ak_engine::{Fault, Spawner};
use ak_message::{Batch, Encoding};
use serde::{Deserialize, Serialize};

use super::bad_record::{FAULT_BYTES, refusal};
use crate::jobs::OrderedJobs;
use crate::spec::ChannelFormat;

/// The input of one job. A full channel gives enough of them for sixteen workers.
const JOB_BYTES: usize = 64 << 10;
/// A wide header makes a row far larger than its message, so a job stops at this much output.
const MOST_ENCODED_BYTES: usize = 1 << 20;

/// Writes a format, a message at a time.
pub(crate) trait Encoder: Send + Sync {
    /// A message may change `written` only until that is settled. An error is why the message
    /// cannot be written, and leaves `out` as it was.
    fn write(&self, message: &[u8], written: &mut Written, out: &mut Vec<u8>)
    -> Result<(), String>;

    /// Whether later messages can be written side by side.
    fn is_settled(&self, written: &Written) -> bool {
        written.has_messages
    }

    /// Writes what follows the last message. A fault has cut off a stream that is not complete.
    fn end(&self, _is_complete: bool, _written: &Written, _out: &mut Vec<u8>) {}
}

/// What the rest of a file depends on. It is part of the format of checkpoints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Written {
    pub has_messages: bool,
    pub columns: Option<Vec<String>>,
    /// The types of the columns, and from how many bytes of messages they have been learnt.
    #[cfg(feature = "parquet")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<super::shape::Shape>,
    pub sampled_bytes: u64,
}

pub(crate) enum Encoded<'a> {
    /// With what has been written by their end, or by later.
    Bytes(&'a [u8], &'a Written),
    /// A message that the format cannot hold.
    Refused(Box<Fault>),
}

struct Job {
    encoder: Arc<dyn Encoder>,
    format: Arc<ChannelFormat>,
    written: Written,
    batch: Batch,
    /// The index of the next message to encode.
    next: usize,
    bytes: Vec<u8>,
    /// Each with the length that `bytes` had at the time.
    refusals: Vec<(usize, Fault)>,
}

/// Returns once `take` has had everything, or wants no more. Marks are left out.
pub(crate) fn encode_in_order(
    batches: &[Batch],
    (encoder, format): (&Arc<dyn Encoder>, &Arc<ChannelFormat>),
    written: &mut Written,
    spawner: &Spawner,
    mut take: impl FnMut(Encoded<'_>) -> io::Result<ControlFlow<()>>,
) -> io::Result<ControlFlow<()>> {
    let mut jobs = OrderedJobs::new(spawner.clone());
    let mut slices = slices(batches, format.encoding());
    loop {
        // Until the format is settled, each job depends on the one before.
        while (jobs.is_empty() || encoder.is_settled(written) && jobs.has_room())
            && let Some(batch) = slices.next()
        {
            let job = Job {
                encoder: encoder.clone(),
                format: format.clone(),
                written: written.clone(),
                batch,
                next: 0,
                bytes: Vec::new(),
                refusals: Vec::new(),
            };
            jobs.push_back(job.batch.bytes().len(), || job.run());
        }
        let Some(mut job) = jobs.wait_for_next().transpose()? else {
            return Ok(ControlFlow::Continue(()));
        };
        written.clone_from(&job.written);
        if job.hand_over(&mut take)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        if job.next < job.batch.message_count() {
            jobs.push_front(job.batch.bytes().len(), || job.run());
        }
    }
}

/// Cuts large batches and joins small ones, so that each is worth a job.
fn slices(batches: &[Batch], encoding: Encoding) -> impl Iterator<Item = Batch> {
    let (mut batches, mut rest) = (batches.iter().cloned(), None);
    std::iter::from_fn(move || {
        let (mut parts, mut bytes) = (Vec::new(), 0);
        while bytes < JOB_BYTES / 8
            && let Some(mut batch) = rest.take().or_else(|| batches.next())
        {
            let part = batch.split_front(batch.len_to_reach(JOB_BYTES));
            rest = (!batch.is_empty()).then_some(batch);
            bytes += part.bytes().len();
            parts.push(part);
        }
        match parts.len() {
            0 | 1 => parts.pop(),
            _ => Some(Batch::join(&parts, encoding)),
        }
    })
}

impl Job {
    fn run(mut self) -> Self {
        self.batch = Batch::join(std::slice::from_ref(&self.batch), self.format.encoding());
        self.bytes.reserve(self.batch.bytes().len());
        while self.next < self.batch.message_count()
            && self.bytes.len() + self.refusals.len() * FAULT_BYTES < MOST_ENCODED_BYTES
        {
            let message = self.batch.message(self.next);
            match (self.encoder).write(message, &mut self.written, &mut self.bytes) {
                Ok(()) => self.written.has_messages = true,
                Err(why) => {
                    let fault = refusal(&self.format.channel, why);
                    let fault = fault.on_message(&self.batch, self.next);
                    self.refusals.push((self.bytes.len(), fault));
                }
            }
            self.next += 1;
        }
        self
    }

    fn hand_over(
        &mut self,
        take: &mut impl FnMut(Encoded<'_>) -> io::Result<ControlFlow<()>>,
    ) -> io::Result<ControlFlow<()>> {
        let mut start = 0;
        for (end, fault) in self.refusals.drain(..) {
            if take(Encoded::Bytes(&self.bytes[start..end], &self.written))?.is_break()
                || take(Encoded::Refused(Box::new(fault)))?.is_break()
            {
                return Ok(ControlFlow::Break(()));
            }
            start = end;
        }
        let flow = take(Encoded::Bytes(&self.bytes[start..], &self.written));
        self.bytes.clear();
        flow
    }
}

//! What one job of a step sends, and what else it knows of its run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use ak_message::{BatchBuilder, Bounds, Malformed, OriginRef};
use ak_store::StoreError;

use super::StepBlueprint;
use super::reader::Rows;
use crate::boxes::Usage;
use crate::ports::Ports;
use crate::queue::{Queue, Size};
use crate::vertex::Produced;
use crate::vertex::job_size::JOB_BYTES;
use crate::{Fault, explain_store_error};

pub(super) struct Output {
    pub blueprint: Arc<StepBlueprint>,
    pub usage: Usage,
    pub bounds: Bounds,
    pub workers: usize,
    /// The most steps that a box is granted at once.
    pub batch: usize,
    pub unwanted: Arc<AtomicBool>,
    builders: Vec<BatchBuilder>,
    produced: Produced,
    room: Size,
    scratch: Vec<u8>,
}

impl Output {
    pub fn new(blueprint: Arc<StepBlueprint>, ports: &Ports<'_>) -> Self {
        let builder = |_| BatchBuilder::new(blueprint.encoding);
        Self {
            usage: Usage::default(),
            bounds: ports.settings().message,
            workers: ports.workers(),
            batch: ports.settings().batch,
            unwanted: ports.unwanted(),
            builders: (0..blueprint.outputs).map(builder).collect(),
            produced: Produced::new(blueprint.outputs, ports.sets_aside()),
            room: ports.capacity().min(Size {
                bytes: 2 * JOB_BYTES,
                ..Size::ALL
            }),
            scratch: Vec::new(),
            blueprint,
        }
    }

    /// True if it has no more room, or a fault has ended the stream.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.room.is_spent()
    }

    pub fn room(&self) -> Size {
        self.room
    }

    pub fn sets_aside_faults(&self) -> bool {
        self.produced.sets_aside_faults()
    }

    /// Sends a message whether or not there is room, unless a fault has ended the stream.
    #[inline]
    pub fn send(&mut self, output: usize, message: &[u8], origin: Option<OriginRef<'_>>) {
        if !self.produced.is_broken() {
            self.builders[output].set_origin_ref(origin);
            self.builders[output].push(message);
            self.spend(message.len());
        }
    }

    /// Sends the message that `write` appends, if that is within the limits on one. Its depth is
    /// looked at only if it `nests` what it was made from.
    #[inline]
    pub fn compose(
        &mut self,
        (output, origin): (usize, Option<OriginRef<'_>>),
        nests: bool,
        write: impl FnOnce(&mut Vec<u8>),
    ) -> Result<(), Malformed> {
        self.compose_if((output, origin), nests, |message| {
            write(message);
            true
        })
    }

    /// Like [`Self::compose`], and sends nothing if `write` returns false.
    #[inline]
    pub fn compose_if(
        &mut self,
        (output, origin): (usize, Option<OriginRef<'_>>),
        nests: bool,
        write: impl FnOnce(&mut Vec<u8>) -> bool,
    ) -> Result<(), Malformed> {
        let mut message = std::mem::take(&mut self.scratch);
        message.clear();
        if !write(&mut message) {
            return Ok(());
        }
        if let Some(projection) = &self.blueprint.identity.projection
            && message.len() > projection.most_bytes
        {
            message = projection.whole(&message).into_owned();
        }
        let fits = match nests && message.len() > self.bounds.nesting {
            true => self.blueprint.encoding.check(&message, self.bounds),
            false => self.bounds.check_size(message.len()),
        };
        if fits.is_ok() {
            self.send(output, &message, origin);
        }
        self.scratch = message;
        fits
    }

    /// Sends a mark on every output. `@0` is left to the vertex.
    pub fn mark(&mut self, depth: u32) {
        if depth > 0 && !self.produced.is_broken() {
            self.builders.iter_mut().for_each(|it| it.push_mark(depth));
            self.spend(0);
        }
    }

    pub fn refuse(&mut self, reason: &str, rows: &Rows, row: usize) {
        let fault = self.blueprint.identity.refusal(reason);
        self.report(fault.on_message(&rows.batch, row));
    }

    /// A row of a table is never projected, so it is shown as it came.
    pub fn refuse_table_row(&mut self, reason: &str, rows: &Rows, row: usize) {
        let fault = self.blueprint.identity.refusal(reason);
        self.report_whole(fault.on_message(&rows.batch, row));
    }

    /// The fault of a result that [`Self::compose`] could not send. It has no message yet.
    pub fn too_large(&self, why: &Malformed) -> Fault {
        (self.blueprint.identity).failure(format!("its result is too large, since {why}"))
    }

    pub fn report(&mut self, fault: Fault) {
        self.report_whole(self.blueprint.identity.with_whole_message(fault));
    }

    fn report_whole(&mut self, fault: Fault) {
        self.spend(fault.message.as_ref().map_or(0, String::len));
        self.produced.report(fault);
        if self.produced.is_broken() {
            self.room = Size::default();
        }
    }

    pub fn set_aside(&mut self, letters: Queue) {
        self.room = self.room.minus(letters.size());
        self.produced.dead_letters.append(letters);
    }

    /// Ends the stream, even if faults are being set aside.
    pub fn break_with(&mut self, fault: Arc<Fault>) {
        self.produced.fault.get_or_insert(fault);
        self.room = Size::default();
    }

    pub fn lose_state(&mut self, error: &StoreError) {
        let reason = explain_store_error(error);
        self.report(
            self.blueprint
                .identity
                .fault("cannot keep its state", reason),
        );
    }

    pub fn finish(mut self) -> Produced {
        for (builder, queue) in self.builders.into_iter().zip(&mut self.produced.outputs) {
            queue.push(builder.finish());
        }
        self.produced
    }

    #[inline]
    fn spend(&mut self, bytes: usize) {
        self.room = self.room.minus(Size { items: 1, bytes });
    }
}

//! What a job makes of a block: messages, and the faults and warnings among them.

use std::sync::Arc;

use ak_engine::Fault;
use ak_message::{Batch, BatchBuilder, Item, Origin, OriginRef, Schema};

use super::bad_record::{BadRecord, FAULT_BYTES};
use super::{DecodeContext, Meta, Unreadable};

/// Long column names make a message far larger than its row, so a job stops at this much output.
const MOST_DECODED_BYTES: usize = 1 << 20;
/// What a mark takes, with the origin of the message after it.
const MARK_BYTES: usize = 48;

/// What one job has decoded.
pub(crate) struct Decoded {
    pub context: Arc<DecodeContext>,
    /// The messages that follow the pieces.
    pub batch: BatchBuilder,
    pub warnings: Vec<String>,
    /// The line of the last record, if a later failure may need that.
    pub last_line: Option<u64>,
    pub failure: Option<Unreadable>,
    pub(super) pieces: Vec<Piece>,
    piece_bytes: usize,
    /// A copy of the input's name, since workers would contend for the count of a shared one.
    name: Arc<str>,
}

pub(super) enum Piece {
    /// Messages that fit the input's schema, and marks.
    Fitting(Batch),
    /// Some of its messages break the schema. The engine words their faults.
    Misfitting(Batch),
    Bad(Box<Fault>),
    /// A record that is no message. It still counts towards a position, as it did in format 1.
    Passed,
}

impl Decoded {
    pub(super) fn new(context: Arc<DecodeContext>) -> Self {
        Self {
            batch: BatchBuilder::new(context.encoding),
            name: Arc::from(&*context.part.name),
            context,
            warnings: Vec::new(),
            last_line: None,
            failure: None,
            pieces: Vec::new(),
            piece_bytes: 0,
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.piece_bytes + self.batch.packed().bytes.len() >= MOST_DECODED_BYTES
    }

    /// Makes room for about so many bytes of messages, before the first.
    pub fn expect(&mut self, bytes: usize) {
        self.batch =
            BatchBuilder::with_capacity(self.context.encoding, bytes.min(MOST_DECODED_BYTES));
    }

    fn origin(&self, line: u64) -> Origin {
        Origin {
            source: self.name.clone(),
            line,
        }
    }

    /// The batch, for a message from `line`.
    #[inline]
    pub fn batch_at(&mut self, line: u64) -> &mut BatchBuilder {
        let source = &self.name;
        self.batch.set_origin_ref(Some(OriginRef { source, line }));
        &mut self.batch
    }

    /// Ends the batch, and holds it to the schema.
    pub fn check_batch(&mut self) {
        self.check_against(self.context.clone().schema.as_ref());
    }

    fn check_against(&mut self, schema: Option<&Schema>) {
        let batch = self.take_batch();
        let misfit = |schema| batch.misfits(schema).next();
        match schema.and_then(misfit) {
            Some(_) => self.add(batch, Piece::Misfitting),
            None => self.add(batch, Piece::Fitting),
        }
    }

    /// Ends a batch whose messages the decoder has held to the schema itself.
    pub fn pass_batch(&mut self) {
        let batch = self.take_batch();
        self.add(batch, Piece::Fitting);
    }

    /// Like [`Self::pass_batch`], when the last message has broken the schema.
    pub fn pass_all_but_last(&mut self) {
        let mut batch = self.take_batch();
        self.add(batch.split_front(batch.len() - 1), Piece::Fitting);
        self.add(batch, Piece::Misfitting);
    }

    /// Puts a fault after the batch. `noun` is the format's word for a record.
    pub fn reject(&mut self, noun: &str, bad: BadRecord, line: u64, text: &[u8]) {
        self.check_batch();
        let fault = bad.fault(noun, &self.context.spec, self.origin(line), text);
        self.piece_bytes += FAULT_BYTES + text.len();
        self.pieces.push(Piece::Bad(Box::new(fault)));
    }

    /// Notes a record that is no data, after the batch.
    pub fn pass_over(&mut self) {
        self.check_batch();
        self.piece_bytes += FAULT_BYTES;
        self.pieces.push(Piece::Passed);
    }

    /// Says what has been assumed, unless this job has said so.
    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Ends the batch, and gives all the messages the form that the input takes.
    pub(super) fn finish(&mut self) {
        self.check_batch();
        let context = self.context.clone();
        if let Some(field) = &context.spec.meta {
            let file = ("file", &*context.part.name);
            let mut meta = Meta::new(field, file, "line", context.spec.bounds);
            for piece in std::mem::take(&mut self.pieces) {
                match piece {
                    Piece::Fitting(batch) | Piece::Misfitting(batch) => {
                        self.add_meta(&batch, &mut meta)
                    }
                    other => self.pieces.push(other),
                }
            }
        }
        if context.encoding != context.input_encoding {
            for piece in &mut self.pieces {
                if let Piece::Fitting(batch) | Piece::Misfitting(batch) = piece {
                    *batch = Batch::join(std::slice::from_ref(batch), context.input_encoding);
                }
            }
        }
    }

    fn add_meta(&mut self, batch: &Batch, meta: &mut Meta<'_>) {
        let (context, mut indices) = (self.context.clone(), 0..);
        let (encoding, schema) = (context.encoding, context.input_schema.as_ref());
        for item in batch.items() {
            let message = match item {
                Item::Message(message) => message,
                Item::Mark(depth) => {
                    self.batch.push_mark(depth);
                    continue;
                }
            };
            let origin = indices.next().and_then(|index| batch.origin_ref(index));
            let line = origin.map_or(0, |it| it.line);
            let write = |out: &mut Vec<u8>| meta.add(encoding, message, line, out);
            if let Err(bad) = self.batch_at(line).try_push_with(write) {
                self.check_against(schema);
                let whole =
                    (context.projection.as_ref()).map_or(message.into(), |it| it.whole(message));
                self.reject("message", bad, line, encoding.show(&whole).as_bytes());
            }
        }
        self.check_against(schema);
    }

    fn take_batch(&mut self) -> Batch {
        std::mem::replace(&mut self.batch, BatchBuilder::new(self.context.encoding)).finish()
    }

    fn add(&mut self, batch: Batch, piece: fn(Batch) -> Piece) {
        if !batch.is_empty() {
            self.piece_bytes += FAULT_BYTES + batch.bytes().len() + batch.mark_count() * MARK_BYTES;
            self.pieces.push(piece(batch));
        }
    }
}

//! The two halves of reading a format: cutting it into blocks, and decoding a block.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use ak_engine::Fault;
use ak_message::{Batch, BatchBuilder, Encoding, Origin, OriginRef, Projection, Schema, io_reason};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::bad_record::{BadRecord, FAULT_BYTES};
use crate::bytes::Charset;
use crate::spec::InputSpec;

/// Long column names make a message far larger than its row, so a job stops at this much output.
const MOST_DECODED_BYTES: usize = 1 << 20;
/// What a mark takes, with the origin of the message after it.
const MARK_BYTES: usize = 48;

/// Cuts a stream at the ends of records. It runs on the reader's thread, so it does no more.
pub(crate) trait Framer {
    /// Goes forward to where a block began before a checkpoint.
    async fn skip_to(&mut self, point: &ResumePoint) -> Result<(), Unreadable>;

    /// Whatever whole records have arrived, once any has.
    async fn next(&mut self) -> Result<Option<Block>, Unreadable>;
}

/// Turns blocks into messages. Each job has a fork of it, so blocks are decoded side by side.
pub(crate) trait Decoder: Sized + Send + 'static {
    fn fork(&self) -> Self;

    /// Decodes `block` from `from` on. It stops once `out` is full, and then says where.
    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor>;

    /// Learns what a fork has found out, in the order of the blocks. Returns false if the fork
    /// knew too little of the earlier ones, so that its work must be done again.
    fn join(&mut self, _fork: Self, _out: &mut Decoded) -> bool {
        true
    }

    /// What it has learnt, for a checkpoint.
    fn save(&self) -> Option<Bytes> {
        None
    }

    fn restore(&mut self, _saved: &[u8]) -> Result<(), Unreadable> {
        Ok(())
    }
}

/// Whole records, as yet unchecked.
#[derive(Default)]
pub(crate) struct Block {
    pub bytes: Vec<u8>,
    /// The line and the bytes of each record, if the framer has had to find them all.
    pub records: Vec<(u64, Range<usize>)>,
    /// Whether it is just the start of one record, which is too long to hold.
    pub is_overlong: bool,
    pub start: ResumePoint,
    /// What the framer has assumed about the input, for the user.
    pub assumptions: Vec<String>,
}

/// The start of a block, with all that it takes to read on from there. It is part of the format
/// of checkpoints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ResumePoint {
    /// Counts bytes of the stream as UTF-8, without its compression and byte-order mark.
    pub offset: u64,
    pub line: u64,
    pub charset: Charset,
    /// Whether lines end in a carriage return alone.
    pub ends_in_return: bool,
    /// Whether it is inside the list that a JSON document consists of.
    pub is_in_list: bool,
    /// What [`Decoder::save`] gave before this block.
    pub decoder: Option<Bytes>,
}

/// A place in a block.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    /// An index into the block's records if it lists them, and else into its bytes.
    pub at: usize,
    pub line: u64,
}

/// Why the rest of an input cannot be read.
pub(crate) struct Unreadable {
    /// `None` stands for the line of the last record.
    pub line: Option<u64>,
    pub error: io::Error,
}

/// What the decoders of one input have to go by.
pub(crate) struct DecodeContext {
    pub name: Arc<str>,
    pub spec: InputSpec,
    pub schema: Option<Schema>,
    pub encoding: Encoding,
    /// The decoder may leave out the fields that this does not name.
    pub projection: Option<Arc<Projection>>,
}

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
}

impl Block {
    /// For the decoder of a block that lists its records. `decode` gets each with its line.
    pub fn for_each_record(
        &self,
        from: Cursor,
        out: &mut Decoded,
        mut decode: impl FnMut(u64, &[u8], &mut Decoded),
    ) -> Option<Cursor> {
        for (at, (line, bytes)) in self.records.iter().cloned().enumerate().skip(from.at) {
            if out.is_full() {
                return Some(Cursor { at, line });
            }
            decode(line, &self.bytes[bytes], out);
        }
        None
    }
}

impl Unreadable {
    pub fn because(reason: impl Into<String>) -> Self {
        io::Error::other(reason.into()).into()
    }

    pub fn at(self, line: u64) -> Self {
        Self {
            line: Some(line),
            ..self
        }
    }

    pub fn fault(&self, mut last_record: Origin) -> Fault {
        last_record.line = self.line.unwrap_or(last_record.line);
        Fault::of_run(format!("cannot read {last_record}"), io_reason(&self.error))
    }
}

impl From<io::Error> for Unreadable {
    fn from(error: io::Error) -> Self {
        Self { line: None, error }
    }
}

impl Decoded {
    pub(super) fn new(context: Arc<DecodeContext>) -> Self {
        Self {
            batch: BatchBuilder::new(context.encoding),
            name: Arc::from(&*context.name),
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
        let batch = self.take_batch();
        let misfit = |schema| batch.misfits(schema).next();
        match self.context.schema.as_ref().and_then(misfit) {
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

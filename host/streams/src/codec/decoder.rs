//! The two halves of reading a format: cutting it into blocks, and decoding a block.

use std::any::Any;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use ak_engine::{Fault, Spawner};
use ak_message::{Encoding, Origin, Projection, Schema, io_reason};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::Decoded;
use crate::bytes::Charset;
use crate::spec::{Format, InputSpec};

/// Cuts a stream at the ends of records. It runs on the reader's thread, so it does no more.
pub(crate) trait Framer {
    /// Goes forward to where a block began before a checkpoint.
    async fn skip_to(&mut self, point: &ResumePoint) -> Result<(), Unreadable>;

    /// Whatever whole records have arrived, once any has.
    async fn next(&mut self) -> Result<Option<Block>, Unreadable>;
}

/// Turns blocks into messages. Each job has a fork of it, so blocks are decoded side by side.
pub(crate) trait Decoder: Any + Send {
    fn fork(&self) -> Box<dyn Decoder>;

    /// Decodes `block` from `from` on. It stops once `out` is full, and then says where.
    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor>;

    /// Learns what a fork has found out, in the order of the blocks. Returns false if the fork
    /// knew too little of the earlier ones, so that its work must be done again.
    fn join(&mut self, _fork: Box<dyn Decoder>, _out: &mut Decoded) -> bool {
        true
    }

    /// What it has learnt, for a checkpoint.
    fn save(&mut self) -> Option<Bytes> {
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
    /// Whether it only says where a growing part has a record that is not whole yet.
    pub is_unfinished: bool,
    /// The records of a format that is not bytes in their order, and about how large they are.
    pub columns: Option<(Arc<dyn Any + Send + Sync>, usize)>,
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

/// One stream of an input, such as a file of a folder or what has been added to a log.
pub(crate) struct Part {
    pub index: u64,
    /// What faults call it.
    pub name: Arc<str>,
    pub format: Format,
    /// The depth of the mark that goes between it and the part before.
    pub follows_mark: Option<u32>,
    /// Whether reading ahead never has to wait.
    pub is_prompt: bool,
    pub is_one_of_many: bool,
    /// Whether more of it may come after its end, as another part.
    pub is_growing: bool,
    /// False if another part may have a message that looks like a projected one.
    pub may_project: bool,
    /// Its first line, and what [`Decoder::save`] gave after the lines before that.
    pub line: u64,
    pub learnt: Option<Bytes>,
    /// What the start of its file has shown, if it does not begin there.
    pub encoding: Option<&'static encoding_rs::Encoding>,
}

/// What the decoders of one part have to go by.
pub(crate) struct DecodeContext {
    pub part: Part,
    pub spec: InputSpec,
    /// What a decoder's messages must fit, and their encoding.
    pub schema: Option<Schema>,
    pub encoding: Encoding,
    /// The same for the input, which takes them once `--meta` has been added.
    pub input_schema: Option<Schema>,
    pub input_encoding: Encoding,
    /// The decoder may leave out the fields that this does not name.
    pub projection: Option<Arc<Projection>>,
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub spawner: Spawner,
}

impl Part {
    /// A whole stream, and the only part of its input.
    pub fn new(name: &str, format: Format) -> Self {
        Self {
            index: 0,
            name: name.into(),
            format,
            follows_mark: None,
            is_prompt: false,
            is_one_of_many: false,
            is_growing: false,
            may_project: true,
            line: 1,
            learnt: None,
            encoding: None,
        }
    }
}

impl Block {
    /// About how many bytes it holds.
    pub fn weight(&self) -> usize {
        self.bytes.len() + self.columns.as_ref().map_or(0, |it| it.1)
    }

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

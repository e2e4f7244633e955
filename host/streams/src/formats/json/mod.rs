//! A JSON document. Each element of its list is a message, or each value if it is no list.

mod elements;

use std::io;

use ak_message::check_json_syntax;

pub use elements::Elements;

use crate::bytes::Chunks;
use crate::codec::{
    BadRecord, Block, Cursor, Decoded, Decoder, Decoding, Encoder, Framer, ResumePoint, Unreadable,
    Written, check_utf8,
};

pub(super) async fn read(chunks: impl Chunks, decoding: &mut Decoding) {
    let spec = &decoding.context().spec;
    let framer = ElementFramer {
        elements: Elements::new(chunks, spec.bounds.bytes, spec.dialect.encoding),
        failure: None,
    };
    decoding.run(framer, ElementDecoder).await;
}

struct ElementFramer<C> {
    elements: Elements<C>,
    /// What has followed the elements of the last block.
    failure: Option<io::Error>,
}

impl<C: Chunks> ElementFramer<C> {
    async fn next_block(&mut self) -> io::Result<Option<Block>> {
        loop {
            self.failure.take().map_or(Ok(()), Err)?;
            let mut block = Block::default();
            self.failure = self.fill(&mut block).err();
            if !block.records.is_empty() {
                block.assumptions.extend(self.elements.take_assumption());
                return Ok(Some(block));
            }
            if self.failure.is_none() && !self.elements.read().await? {
                return Ok(None);
            }
        }
    }

    fn fill(&mut self, block: &mut Block) -> io::Result<()> {
        while let Some((line, element)) = self.elements.take()? {
            let start = block.bytes.len();
            block.bytes.extend_from_slice(element);
            block.records.push((line, start..block.bytes.len()));
            if start == 0 {
                block.start = self.elements.start_of_last(line, block.bytes.len());
            }
        }
        Ok(())
    }
}

impl<C: Chunks> Framer for ElementFramer<C> {
    async fn skip_to(&mut self, point: &ResumePoint) -> Result<(), Unreadable> {
        Ok(self.elements.skip_to(point).await?)
    }

    async fn next(&mut self) -> Result<Option<Block>, Unreadable> {
        let block = self.next_block().await;
        block.map_err(|error| Unreadable::from(error).at(self.elements.line()))
    }
}

struct ElementDecoder;

impl Decoder for ElementDecoder {
    fn fork(&self) -> Box<dyn Decoder> {
        Box::new(Self)
    }

    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor> {
        block.for_each_record(from, out, |line, element, out| {
            let bounds = out.context.spec.bounds;
            let checked = check_utf8(element)
                .and_then(|_| check_json_syntax(element, bounds).map_err(BadRecord::because));
            match checked {
                Ok(()) => (out.batch_at(line)).push_with(|it| write_without_spacing(element, it)),
                Err(bad) => out.reject("element", bad, line, element),
            }
        })
    }
}

pub(super) struct ListEncoder;

impl Encoder for ListEncoder {
    fn write(
        &self,
        message: &[u8],
        written: &mut Written,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        out.extend_from_slice(if written.has_messages { b",\n" } else { b"[\n" });
        out.extend_from_slice(message.trim_ascii_end());
        Ok(())
    }

    /// A list that a fault has cut off is left open, so that nothing takes it for whole.
    fn end(&self, is_complete: bool, written: &Written, out: &mut Vec<u8>) {
        out.extend_from_slice(match (written.has_messages, is_complete) {
            (true, true) => b"\n]\n",
            (true, false) => b"\n",
            (false, true) => b"[]\n",
            (false, false) => b"",
        });
    }
}

/// Appends a value as one line.
pub fn write_without_spacing(value: &[u8], message: &mut Vec<u8>) {
    let (mut is_in_string, mut is_escaped) = (false, false);
    message.extend(value.iter().filter(|byte| {
        is_in_string ^= **byte == b'"' && !is_escaped;
        is_escaped = **byte == b'\\' && !is_escaped;
        is_in_string || !byte.is_ascii_whitespace()
    }));
    message.push(b'\n');
}

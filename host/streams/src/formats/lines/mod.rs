//! JSON Lines and plain text: a record to a line.

mod decode;
mod encode;
mod parse;

pub(super) use encode::TextEncoder;
pub(crate) use encode::line_of;
pub(crate) use parse::{parse_mark, parse_message};

use crate::bytes::{Chunks, LineBlocks, count_lines};
use crate::codec::{Block, Decoding, Framer, ResumePoint, Unreadable};
use crate::spec::InputSpec;
use decode::LineDecoder;

pub(super) async fn read(chunks: impl Chunks, decoding: &mut Decoding) {
    let context = decoding.context();
    let framer = LineFramer::new(chunks, &context.spec, context.part.line);
    decoding.run(framer, LineDecoder).await;
}

pub(super) struct LineFramer<C> {
    blocks: LineBlocks<C>,
    /// The first line of the next block.
    line: u64,
}

impl<C: Chunks> LineFramer<C> {
    pub fn new(chunks: C, spec: &InputSpec, line: u64) -> Self {
        Self {
            blocks: LineBlocks::new(chunks, spec.bounds.bytes, spec.dialect.encoding),
            line,
        }
    }
}

impl<C: Chunks> Framer for LineFramer<C> {
    async fn skip_to(&mut self, point: &ResumePoint) -> Result<(), Unreadable> {
        self.line = point.line;
        let skipped = (self.blocks).skip_to(point.offset, point.charset, point.ends_in_return);
        Ok(skipped.await?)
    }

    async fn next(&mut self) -> Result<Option<Block>, Unreadable> {
        let line = self.line;
        let read = self.blocks.next().await;
        let Some(lines) = read.map_err(|error| Unreadable::from(error).at(line))? else {
            return Ok(None);
        };
        self.line += count_lines(&lines.text).max(1);
        Ok(Some(Block {
            start: ResumePoint {
                offset: lines.offset,
                line,
                charset: self.blocks.charset(),
                ends_in_return: self.blocks.ends_in_return(),
                ..ResumePoint::default()
            },
            bytes: lines.text,
            is_overlong: lines.is_overlong,
            assumptions: Vec::from_iter(self.blocks.take_assumption()),
            ..Block::default()
        }))
    }
}

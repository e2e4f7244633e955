//! A sequence of CBOR items. An item's number stands in for its line.

mod tags;

use ak_message::{Bounds, Encoding, Malformed};

use crate::bytes::{Chunks, too_short};
use crate::codec::{
    BadRecord, Block, Cursor, Decoded, Decoder, Decoding, Encoder, Framer, ResumePoint, Unreadable,
    Written,
};
use tags::Unfit;

/// A longer item is looked at again only when its bytes have doubled, to keep the cost linear.
const SHORT_BYTES: usize = 1 << 20;

pub(super) async fn read(chunks: impl Chunks, decoding: &mut Decoding) {
    let framer = ItemFramer {
        chunks,
        bounds: decoding.context().spec.bounds,
        bytes: Vec::new(),
        offset: 0,
        item: 1,
        has_ended: false,
    };
    decoding.run(framer, ItemDecoder).await;
}

struct ItemFramer<C> {
    chunks: C,
    bounds: Bounds,
    /// What has been read and not given out, with its offset and the number of its first item.
    bytes: Vec<u8>,
    offset: u64,
    item: u64,
    has_ended: bool,
}

impl<C: Chunks> ItemFramer<C> {
    async fn next_block(&mut self) -> Result<Option<Block>, Unreadable> {
        loop {
            if let Some(block) = self.cut()? {
                return Ok(Some(block));
            }
            let left = self.bytes.len();
            (self.bounds.check_size(left)).map_err(|why| Unreadable::because(why.to_string()))?;
            match (self.has_ended, left) {
                (false, _) => {}
                (true, 0) => return Ok(None),
                (true, _) => return Err(Unreadable::because("it is cut short, or is not CBOR")),
            }
            let wanted = if left > SHORT_BYTES {
                2 * left
            } else {
                left + 1
            };
            while self.bytes.len() < wanted && !self.has_ended {
                let chunk = self.chunks.next().await?;
                self.has_ended = chunk.is_empty();
                self.bytes.extend_from_slice(chunk);
            }
        }
    }

    /// Takes the whole items. Damage is reported once it has come to the front.
    fn cut(&mut self) -> Result<Option<Block>, Unreadable> {
        let (mut records, mut end) = (Vec::new(), 0);
        loop {
            let mut decoder = minicbor::Decoder::new(&self.bytes[end..]);
            match decoder.skip() {
                Ok(()) if decoder.position() > 0 => {}
                Err(error) if records.is_empty() && !error.is_end_of_input() => {
                    let why = Malformed::Cbor(error.to_string());
                    return Err(Unreadable::because(why.to_string()));
                }
                _ if records.is_empty() => return Ok(None),
                _ => break,
            }
            let item = self.item + records.len() as u64;
            records.push((item, end..end + decoder.position()));
            end += decoder.position();
        }
        let start = ResumePoint {
            offset: self.offset,
            line: self.item,
            ..ResumePoint::default()
        };
        self.offset += end as u64;
        self.item += records.len() as u64;
        let rest = self.bytes.split_off(end);
        Ok(Some(Block {
            bytes: std::mem::replace(&mut self.bytes, rest),
            records,
            start,
            ..Block::default()
        }))
    }
}

impl<C: Chunks> Framer for ItemFramer<C> {
    async fn skip_to(&mut self, point: &ResumePoint) -> Result<(), Unreadable> {
        while self.offset < point.offset {
            self.offset += self.chunks.skip(point.offset - self.offset - 1)?;
            let chunk = self.chunks.next().await?;
            if chunk.is_empty() {
                return Err(too_short().into());
            }
            let skipped = (point.offset - self.offset).min(chunk.len() as u64);
            self.bytes = chunk[skipped as usize..].to_vec();
            self.offset += skipped;
        }
        self.item = point.line;
        Ok(())
    }

    async fn next(&mut self) -> Result<Option<Block>, Unreadable> {
        let block = self.next_block().await;
        block.map_err(|why| why.at(self.item))
    }
}

struct ItemDecoder;

impl Decoder for ItemDecoder {
    fn fork(&self) -> Box<dyn Decoder> {
        Box::new(Self)
    }

    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor> {
        let (mut json, mut simple) = (Vec::new(), Vec::new());
        block.for_each_record(from, out, |number, item, out| {
            json.clear();
            let checked = as_message(item, out.context.spec.bounds, &mut simple);
            let message = checked.and_then(|message| match out.context.encoding {
                Encoding::Cbor => Ok(message),
                Encoding::Json => (Encoding::Cbor.write_json(message, &mut json))
                    .map(|()| &json[..])
                    .map_err(BadRecord::because),
            });
            match message {
                Ok(message) => out.batch_at(number).push(message),
                Err(bad) => out.reject("item", bad, number, item),
            }
        })
    }
}

/// The item itself, or else what it means, in `simple`.
fn as_message<'a>(
    item: &'a [u8],
    bounds: Bounds,
    simple: &'a mut Vec<u8>,
) -> Result<&'a [u8], BadRecord> {
    let Err(why) = Encoding::Cbor.check(item, bounds) else {
        return Ok(item);
    };
    simple.clear();
    // A tag is no level of a message.
    match tags::simplify(item, 2 * bounds.nesting + 2, simple) {
        Ok(()) => {
            (Encoding::Cbor.check(simple, bounds).map(|()| &simple[..])).map_err(BadRecord::because)
        }
        Err(Unfit::Other) => Err(BadRecord::because(why)),
        Err(Unfit::Unsupported(what)) => Err(BadRecord::because(format!(
            "it is valid CBOR, but has {what}, which is unsupported"
        ))),
    }
}

pub(super) struct CborEncoder;

impl Encoder for CborEncoder {
    fn write(&self, message: &[u8], _: &mut Written, out: &mut Vec<u8>) -> Result<(), String> {
        out.extend_from_slice(message);
        Ok(())
    }
}

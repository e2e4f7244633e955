//! Reads a sequence of CBOR items. An item's number stands in for its line.

use ak_message::{Encoding, Malformed};
use minicbor::Decoder;

use super::parse::BadLine;
use super::{Chunks, Feed, Stop};

/// The tag that only says "this is CBOR".
const SELF_DESCRIBED: &[u8] = b"\xD9\xD9\xF7";
/// A longer item is looked at again only when its bytes have doubled, to keep the cost linear.
const SHORT_BYTES: usize = 1 << 20;

pub(super) async fn feed(feed: &mut Feed<'_>, mut chunks: impl Chunks) -> Result<(), Stop> {
    let (mut bytes, mut next_look) = (Vec::new(), 0);
    loop {
        let chunk = chunks.next().await?;
        let is_last = chunk.is_empty();
        bytes.extend_from_slice(chunk);
        if bytes.len() < next_look && !is_last {
            continue;
        }
        let mut rest = &bytes[..];
        loop {
            let mut decoder = Decoder::new(rest);
            match decoder.skip() {
                Ok(()) if decoder.position() > 0 => {}
                Err(error) if !error.is_end_of_input() => {
                    return Err(Stop::because(
                        Malformed::Cbor(error.to_string()).to_string(),
                    ));
                }
                _ => break,
            }
            let item;
            (item, rest) = rest.split_at(decoder.position());
            take(feed, item.strip_prefix(SELF_DESCRIBED).unwrap_or(item)).await?;
        }
        let left = rest.len();
        bytes.drain(..bytes.len() - left);
        next_look = if left > SHORT_BYTES { 2 * left } else { 0 };
        feed.flush().await?;
        feed.source
            .bounds
            .check_size(left)
            .map_err(|why| Stop::because(why.to_string()))?;
        match (is_last, left) {
            (false, _) => {}
            (true, 0) => return Ok(()),
            (true, _) => return Err(Stop::because("it is cut short, or is not CBOR")),
        }
    }
}

async fn take(feed: &mut Feed<'_>, item: &[u8]) -> Result<(), Stop> {
    let mut line = Vec::new();
    let message = Encoding::Cbor
        .check(item, feed.source.bounds)
        .and_then(|()| match feed.inlet.encoding() {
            Encoding::Cbor => Ok(item),
            Encoding::Json => Encoding::Cbor
                .write_json(item, &mut line)
                .map(|()| &line[..]),
        });
    match message {
        Ok(message) => feed.batch().push(message),
        Err(why) => feed.reject("item", BadLine::because(why), item).await?,
    }
    feed.next.line += 1;
    Ok(())
}

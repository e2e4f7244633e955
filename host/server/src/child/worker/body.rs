//! Tells a JSON document from JSON Lines, since clients call both `application/json`.

use ak_streams::{Chunks, Format, Lookahead};
use serde::de::IgnoredAny;

/// A first line that is longer than this is not waited for.
const MOST_BYTES: usize = 1 << 20;

/// A body is a document if its first value goes on past its first line, or is a list that stands
/// alone. Where the net `takes_lists`, such a list is a message.
pub(super) async fn kind_of_json(body: &mut Lookahead<impl Chunks>, takes_lists: bool) -> Format {
    let mut is_whole = false;
    loop {
        let is_enough = is_whole || body.start().len() > MOST_BYTES;
        match is_document(body.start(), is_enough, takes_lists) {
            Some(true) => return Format::Json,
            Some(false) => return Format::Jsonl,
            None => is_whole = !body.look_further().await,
        }
    }
}

/// `None` if that takes more of it.
fn is_document(start: &[u8], is_enough: bool, takes_lists: bool) -> Option<bool> {
    let text = start
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(start)
        .trim_ascii_start();
    let may_be_list = text.starts_with(b"[") && !takes_lists;
    let Some(end) = memchr::memchr(b'\n', text) else {
        return is_enough.then_some(may_be_list);
    };
    match serde_json::from_slice::<IgnoredAny>(&text[..end]) {
        Err(error) => Some(error.is_eof() && matches!(text[0], b'[' | b'{')),
        Ok(_) if may_be_list && text[end..].trim_ascii().is_empty() => is_enough.then_some(true),
        Ok(_) => Some(false),
    }
}

//! How a stream is spelt on a subject: a message for each message, and an empty one with a
//! header for a mark or the end.

use ak_engine::Fault;
use ak_message::{BatchBuilder, Origin};
use async_nats::HeaderMap;
use async_nats::header::NATS_MESSAGE_ID;
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::Source;
use crate::input::check_utf8;
use crate::input::parse::{BadLine, parse_mark, parse_message};

const MARK: &str = "Ak-Mark";
const END: &str = "Ak-End";
/// Room for the headers, which count against the server's limit. An id has names in it.
pub(super) const HEADER_BYTES: usize = 1024;

/// It is part of the format of checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Body {
    Message(Bytes),
    Mark(u32),
    End,
}

impl Body {
    pub fn spell(&self, id: &str) -> (HeaderMap, Bytes) {
        let mut headers = HeaderMap::new();
        headers.insert(NATS_MESSAGE_ID, id);
        match self {
            Self::Message(payload) => return (headers, payload.clone()),
            Self::Mark(depth) => headers.insert(MARK, depth.to_string()),
            Self::End => headers.insert(END, "true"),
        }
        (headers, Bytes::new())
    }
}

pub(super) fn is_end(headers: Option<&HeaderMap>) -> bool {
    headers.is_some_and(|headers| headers.get(END).is_some())
}

pub(super) fn id_of(headers: Option<&HeaderMap>) -> &str {
    headers
        .and_then(|headers| headers.get(NATS_MESSAGE_ID))
        .map_or("", |id| id.as_str())
}

/// Adds the message or mark to `batch`.
pub(super) fn read(
    message: &async_nats::Message,
    source: &Source,
    origin: Origin,
    batch: &mut BatchBuilder,
) -> Result<(), Box<Fault>> {
    let parsed = match message
        .headers
        .as_ref()
        .and_then(|headers| headers.get(MARK))
    {
        Some(digits) => parse_mark(digits.as_str(), source).map(|depth| batch.push_mark(depth)),
        None => {
            batch.set_origin(origin.clone());
            check_utf8(&message.payload).and_then(|text| parse_message(text, source, batch))
        }
    };
    parsed.map_err(|bad: BadLine| Box::new(bad.fault("message", source, origin, &message.payload)))
}

//! How a stream is encoded on a subject: a message for each message, and an empty one with a
//! header for a mark or the end.

use ak_engine::Fault;
use ak_message::{BatchBuilder, Encoding, Origin};
use async_nats::HeaderMap;
use async_nats::header::NATS_MESSAGE_ID;
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::codec::{BadRecord, Meta, check_utf8};
use crate::formats::lines::{parse_mark, parse_message};
use crate::spec::InputSpec;

const MARK: &str = "Ak-Mark";
const END: &str = "Ak-End";
const DELETE_MARKER: &str = "Nats-Marker-Reason";
/// Room for the headers, which count against the server's limit. An id has names in it.
pub(super) const HEADER_BYTES: usize = 1024;

/// One item of a stream. It is part of the format of checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Body {
    Message(Bytes),
    Mark(u32),
    End,
}

impl Body {
    pub fn encode(&self, id: &str) -> (HeaderMap, Bytes) {
        let mut headers = HeaderMap::new();
        headers.insert(NATS_MESSAGE_ID, id);
        match self {
            Self::Message(payload) => return (headers, payload.clone()),
            Self::Mark(depth) => headers.insert(MARK, depth.to_string()),
            Self::End => headers.insert(END, "true"),
        }
        (headers, Bytes::new())
    }

    /// At least what it counts for against a stream's `max_bytes`.
    pub fn stored_bytes(&self, subject: &str, id: &str) -> u64 {
        /// The store's record, and the headers without the id.
        const OVERHEAD: usize = 34 + 48;
        let payload = match self {
            Self::Message(payload) => payload.len(),
            Self::Mark(_) | Self::End => 0,
        };
        (OVERHEAD + subject.len() + id.len() + payload) as u64
    }
}

pub(super) fn is_end(headers: Option<&HeaderMap>) -> bool {
    headers.is_some_and(|headers| headers.get(END).is_some())
}

/// Whether the server has put it in the place of a subject's removed messages. It is no data.
pub(super) fn is_delete_marker(message: &async_nats::Message) -> bool {
    let has_reason = |headers: &HeaderMap| headers.get(DELETE_MARKER).is_some();
    message.payload.is_empty() && message.headers.as_ref().is_some_and(has_reason)
}

pub(super) fn id_of(headers: Option<&HeaderMap>) -> &str {
    headers
        .and_then(|headers| headers.get(NATS_MESSAGE_ID))
        .map_or("", |id| id.as_str())
}

/// Adds the message or mark to `batch`.
pub(super) fn read(
    message: &async_nats::Message,
    spec: &InputSpec,
    origin: Origin,
    batch: &mut BatchBuilder,
) -> Result<(), Box<Fault>> {
    let parsed = match message
        .headers
        .as_ref()
        .and_then(|headers| headers.get(MARK))
    {
        Some(digits) => parse_mark(digits.as_str(), spec).map(|depth| batch.push_mark(depth)),
        None => {
            batch.set_origin(origin.clone());
            check_utf8(&message.payload).and_then(|text| {
                let Some(field) = &spec.meta else {
                    return parse_message(text, spec, batch);
                };
                let mut alone = BatchBuilder::new(Encoding::Json);
                parse_message(text, spec, &mut alone)?;
                let mut meta = Meta::new(
                    field,
                    ("subject", &message.subject),
                    "sequence",
                    spec.bounds,
                );
                batch.try_push_with(|out| {
                    meta.add(Encoding::Json, alone.packed().message(0), origin.line, out)
                })
            })
        }
    };
    parsed.map_err(|bad: BadRecord| Box::new(bad.fault("message", spec, origin, &message.payload)))
}

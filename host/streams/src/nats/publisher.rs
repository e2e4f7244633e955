//! Gets an outbox stored, in order and once.
//!
//! A window of items goes out at once, and the next only when the server has confirmed it. A
//! connection loses only the tail of a window. After any trouble one item goes alone first, so
//! that a new leader does not get just the tail.

use std::time::Duration;

use super::link::{Attempt, Session, Trouble};
use super::outbox::{Entry, Shared};
use super::pull::{MOST_MESSAGES, Puller};
use super::wire::{self, Body};
use super::{Link, ending};

const WINDOW_ITEMS: usize = 512;
const WINDOW_BYTES: usize = 1 << 20;

pub(super) fn run(outbox: &Shared, mut link: Link) -> Result<(), String> {
    let can_look_back = link.keeps_messages();
    link.persevere(async |session| {
        if can_look_back && outbox.state.lock().is_in_doubt {
            find_what_was_stored(session, outbox).await?;
        }
        let mut most_items = 1;
        loop {
            let (window, is_closed) = {
                let mut state = outbox.state.lock();
                let window = state.window(most_items, WINDOW_BYTES);
                state.is_in_doubt = !window.is_empty();
                (window, state.is_closed)
            };
            match &window[..] {
                [] if is_closed => return Ok(()),
                [] => {
                    session.has_worked();
                    outbox.news.notified().await;
                    continue;
                }
                [
                    Entry {
                        id,
                        body: Body::End,
                    },
                ] => {
                    let after = outbox.state.lock().sequence;
                    ending::publish(session, id, outbox.publication.team.as_ref(), after).await?;
                    outbox.confirm(1, 0);
                }
                _ => outbox.confirm(window.len(), store(session, &window).await?),
            }
            session.has_worked();
            most_items = WINDOW_ITEMS;
        }
    })
}

/// Gives where in the stream the last of them is.
pub(super) async fn store(session: &Session, entries: &[Entry]) -> Attempt<u64> {
    let mut confirmations = Vec::with_capacity(entries.len());
    for Entry { id, body } in entries {
        let (headers, payload) = body.spell(id);
        confirmations.push(
            session
                .jetstream
                .publish_with_headers(session.subject.clone(), headers, payload)
                .await?,
        );
    }
    let mut last = 0;
    for confirmation in confirmations {
        let confirmed = match confirmation.await {
            Ok(confirmed) => confirmed,
            // This tells a stream that is gone from one that has no leader.
            Err(error) => {
                return session
                    .stream_info(&session.stream)
                    .await
                    .and(Err(error.into()));
            }
        };
        // A cluster says this of a repeat whose original it has yet to agree on.
        if confirmed.sequence == 0 {
            return Err(Trouble::Passing("a message is not yet stored".to_owned()));
        }
        last = confirmed.sequence.max(last);
    }
    Ok(last)
}

/// The server drops a repeat only within its duplicate window, and a run may have been down for
/// longer. So this reads the ids of all that has been stored since the last confirmation.
async fn find_what_was_stored(session: &Session, outbox: &Shared) -> Attempt<()> {
    let after = outbox.state.lock().sequence;
    let mut puller = Puller::after(session, after, true).await?;
    let mut pending = puller.info.num_pending;
    while pending > 0 {
        puller
            .request(MOST_MESSAGES, Duration::from_secs(1))
            .await?;
        let deliveries = puller.next().await?;
        pending = deliveries
            .last()
            .map_or(u64::from(!deliveries.is_empty()), |last| last.pending);
        for delivery in deliveries {
            let id = wire::id_of(delivery.message.headers.as_ref()).strip_prefix(&outbox.writer);
            let Some(count) = id.and_then(|id| id.strip_prefix(':')?.parse::<u64>().ok()) else {
                continue;
            };
            let (stored, publishable) = {
                let state = outbox.state.lock();
                (state.stored, state.publishable() as u64)
            };
            if count >= stored + publishable {
                return Err(Trouble::Fatal(
                    "it has messages from later than the checkpoint, which must be an old copy"
                        .to_owned(),
                ));
            } else if count == stored {
                outbox.confirm(1, delivery.sequence);
            }
        }
    }
    puller.delete().await;
    Ok(())
}
